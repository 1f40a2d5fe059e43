"""The files that economic models load: GAMS text, GDX and GEMPACK header arrays."""
