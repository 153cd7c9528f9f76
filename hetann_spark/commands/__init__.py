"""Internal: what each `hetann` command does, once its arguments are parsed."""
