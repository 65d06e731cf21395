<library path="src">
  <class name="minifleet" type="minifleet.ui.rqt_plugin.PanelPlugin" base_class_type="rqt_gui_py::Plugin">
    <description>Watch, order, drive and stop the vehicles of a minifleet room.</description>
    <qtgui>
      <group>
        <label>Robot Tools</label>
        <icon type="theme">folder</icon>
      </group>
      <label>minifleet</label>
      <icon type="theme">input-gaming</icon>
      <statustip>Watch, order, drive and stop the vehicles of a minifleet room.</statustip>
    </qtgui>
  </class>
</library>
