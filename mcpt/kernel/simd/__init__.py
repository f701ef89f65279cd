"""Vector instructions for Numba: lanes, elementary functions and compiling. It knows no physics."""
