"""How the panel looks. It sets every colour itself, so that a dark desktop changes nothing."""

from qtpy.QtCore import Qt
from qtpy.QtGui import QColor, QFont, QPalette, QPen
from qtpy.QtWidgets import QLabel, QPushButton

from minifleet.ui import palette
from minifleet.ui.wording import Said

INK, MUTED, STALE = "#1f2630", "#66707d", "#a9b0b9"
PAPER, CARD, RULE, TINT = "#eceef1", "#ffffff", "#d5d9df", "#e7effc"
ACCENT = palette.FORWARD
LEVELS = {"info": INK, "good": "#1d7f52", "warning": "#a86400", "error": palette.DANGER}

LEFT = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignVCenter
RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
CENTRE = Qt.AlignmentFlag.AlignCenter
TOP = Qt.AlignmentFlag.AlignLeft | Qt.AlignmentFlag.AlignTop

SHEET = f"""
QWidget {{ color: {INK}; font-size: 13px; }}
#panel {{ background: {PAPER}; }}
#card, QTabWidget::pane {{ background: {CARD}; border: 1px solid {RULE}; border-radius: 8px; }}
QTabWidget::pane {{ padding: 3px; }}
#plain, QScrollArea, QPlainTextEdit {{ background: {CARD}; border: none; }}
#title {{ font-size: 19px; font-weight: bold; }}
#heading {{ color: {MUTED}; font-size: 11px; font-weight: bold; }}
#muted {{ color: {MUTED}; }}
QPushButton {{ background: #f6f7f9; border: 1px solid {RULE}; border-radius: 6px; padding: 6px; }}
QPushButton:hover, QPushButton:focus {{ border-color: {ACCENT}; }}
QPushButton:pressed {{ background: {TINT}; }}
QPushButton:checked {{ background: {ACCENT}; border-color: {ACCENT}; color: white; }}
QPushButton:disabled {{ color: {STALE}; background: {CARD}; border-color: {PAPER}; }}
#order {{ text-align: left; }}
#stop, #release {{ font-size: 18px; font-weight: bold; border-radius: 8px; padding: 0 24px; }}
#stop {{ background: {palette.DANGER}; border: 2px solid #9c1c1c; color: white; }}
#stop:hover, #stop[held="true"] {{ background: #9c1c1c; }}
#release {{ background: {CARD}; border: 2px solid {LEVELS["good"]}; color: {LEVELS["good"]}; }}
QLineEdit {{ background: {CARD}; border: 1px solid {RULE}; border-radius: 4px; padding: 3px; }}
QComboBox, QAbstractSpinBox, QAbstractItemView, QDialog {{ background: {CARD}; }}
QAbstractItemView {{ selection-background-color: {ACCENT}; selection-color: white; }}
QComboBox:disabled, QAbstractSpinBox:disabled {{ color: {STALE}; }}
QLineEdit:focus {{ border-color: {ACCENT}; }}
QProgressBar {{ background: {PAPER}; border: none; border-radius: 3px; max-height: 6px; }}
QProgressBar::chunk {{ background: {ACCENT}; border-radius: 3px; }}
QTabBar::tab {{ padding: 6px 14px; color: {MUTED}; border-bottom: 2px solid transparent; }}
QTabBar::tab:selected {{ color: {ACCENT}; border-bottom-color: {ACCENT}; }}
QSplitter::handle {{ background: transparent; }}
QScrollBar {{ background: transparent; width: 8px; height: 8px; }}
QScrollBar::handle {{ background: {RULE}; border-radius: 4px; min-height: 24px; }}
QScrollBar::add-line, QScrollBar::sub-line {{ width: 0; height: 0; }}
QScrollBar::add-page, QScrollBar::sub-page {{ background: transparent; }}
QToolTip {{ background: {CARD}; color: {INK}; border: 1px solid {RULE}; }}
"""


def light_palette() -> QPalette:
    return QPalette(QColor("#f6f7f9"), QColor(CARD))


def colour(name: str, opacity: float = 1.0) -> QColor:
    shade = QColor(name)
    shade.setAlphaF(opacity)
    return shade


def colour_of(said: Said) -> str:
    return STALE if said.stale else LEVELS[said.level]


def pen(name: str, pixels: float = 1.0, opacity: float = 1.0, dashed: bool = False) -> QPen:
    """As wide on the screen at any zoom."""
    stroke = QPen(colour(name, opacity), pixels)
    stroke.setCosmetic(True)
    stroke.setJoinStyle(Qt.PenJoinStyle.RoundJoin)
    stroke.setStyle(Qt.PenStyle.DashLine if dashed else Qt.PenStyle.SolidLine)
    return stroke


def font(pixels: int, bold: bool = False, stale: bool = False) -> QFont:
    face = QFont()
    face.setPixelSize(pixels)
    face.setBold(bold)
    face.setItalic(stale)
    return face


def label(text: str = "", role: str = "", wraps: bool = False) -> QLabel:
    widget = QLabel(text)
    widget.setObjectName(role)
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setWordWrap(wraps)
    return widget


def button(text: str, tip: str = "", role: str = "", checkable: bool = False) -> QPushButton:
    widget = QPushButton(text)
    widget.setObjectName(role)
    widget.setToolTip(tip)
    widget.setCheckable(checkable)
    return widget


def say(widget: QLabel, said: Said) -> None:
    sheet = f"color: {colour_of(said)};" + " font-style: italic;" * said.stale
    if widget.styleSheet() != sheet:  # setting it is slow
        widget.setStyleSheet(sheet)
    widget.setText(said.text)
