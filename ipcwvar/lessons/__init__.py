"""The Learn page's lessons, a file each: text, controls, computation, figure and sentence."""
