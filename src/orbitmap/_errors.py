"""The exceptions that orbitmap raises on purpose."""


class OrbitmapError(Exception):
    """Base of every error that orbitmap raises on purpose."""


class InputError(OrbitmapError, ValueError):
    """A circuit, device, file or option is not what was expected."""


class NoLayoutError(OrbitmapError):
    """It is proved that the circuit has no usable layout on the device."""


class SearchStoppedError(OrbitmapError):
    """The budget ended before any usable layout was found. One may still exist."""


class TooWideError(NoLayoutError, InputError):
    """The circuit has more qubits than the device: bad input, and a proof that nothing fits."""


class TooLargeError(InputError):
    """A search's tables would pass their limit."""


class UnsupportedError(InputError):
    """A file is valid, but holds a construct that cannot be read."""
