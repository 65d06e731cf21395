"""Models and worlds for Gazebo Harmonic, and the components that speak its topics."""
