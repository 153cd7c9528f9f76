"""A pretrained sentence encoder. Its libraries are imported only when a run names one."""
