"""The optics of air from the wavelength, in nm, and the weather. Coefficients are per metre."""
