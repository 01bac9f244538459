"""Limits on problem size. They are checked before anything large is allocated."""

from sphline.base.errors import InputError

MAX_HARMONIC = 20_000
MAX_ORDER = 200_000
MAX_SIZE = 100_000.0  # ka at the drive, in the host
MIN_SIZE = 1e-15
MAX_LAYERS = 20_000
MAX_VARYING_SHEETS = 200
MAX_BYTES = 4 * 2**30  # of one result, or of the work space for one point

DEFAULT_TOL = 1e-9  # the limit on error where none is given


def check_memory(size: float, what: str, mend: str) -> None:
    """Refuse to allocate `size` bytes if that is over the limit."""
    if size > MAX_BYTES:
        raise InputError(
            f"{what} would take {size / 2**30:.3g} GiB of memory, over the limit of "
            f"{MAX_BYTES / 2**30:g} GiB; {mend}"
        )
