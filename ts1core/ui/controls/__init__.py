"""Groups of controls, and the browser components that take input."""
