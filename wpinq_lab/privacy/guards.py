"""Refusals shared by the objects that hold a secret."""

from typing import ClassVar, NoReturn

from wpinq_lab.errors import PrivacyError


class Uncopyable:
    """Refuses pickle, ``copy`` and ``deepcopy``, which would carry off the data or double a budget."""

    _instead_of_copying: ClassVar[str]

    def _refuse_copying(self, *_: object) -> NoReturn:
        raise PrivacyError(
            f"a {type(self).__name__} cannot be copied or pickled, as it holds the protected data and its "
            f"budget. {self._instead_of_copying}"
        )

    __reduce_ex__ = __reduce__ = __getstate__ = _refuse_copying


class Unlistable(Uncopyable):
    """Refuses to say which records there are, or how many."""

    _instead_of_listing: ClassVar[str]

    def _refuse_listing(self, *_: object) -> NoReturn:
        raise PrivacyError(
            f"a {type(self).__name__} cannot be listed, counted or searched: which records have weight is "
            f"the secret. {self._instead_of_listing}"
        )

    __iter__ = __reversed__ = __len__ = __contains__ = _refuse_listing

    def __bool__(self) -> bool:
        return True
