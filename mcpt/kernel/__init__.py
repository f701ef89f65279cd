"""The photon tracer: compiled with Numba, in single precision, several photons per instruction."""
