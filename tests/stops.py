"""A stop that needs no clock."""

from vertiplan.basics.control import Stop


class StopAtLook(Stop):
    """Comes due once it has been looked at so many times."""

    def __init__(self, looks):
        super().__init__()
        self.looks = looks

    @property
    def due(self):
        self.looks -= 1
        return self.looks < 0
