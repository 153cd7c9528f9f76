"""Every setting: its declaration, the checks of its value, and which of two values wins."""
