"""The ``[models.hybrid]`` table."""

from pydantic import Field

from ..._schema.settings import Settings

_DEFAULT = 0.5
# A fixed source has one frame to solve, so it can afford this many times the work on it.
_AT_REST = 64.0


class Options(Settings):
    """``accuracy`` is the rays' estimated error, in dB, at which the wave solution comes in."""

    accuracy: float = Field(_DEFAULT, ge=0.05, le=3)

    def effort(self, *, moves: bool) -> float:
        """Give the factor, 1 or more, on the number of a duct's fringes that the wave solution follows."""
        return max(_DEFAULT / self.accuracy, 1.0) * (1.0 if moves else _AT_REST)
