"""What an engine hands to the bridge through the entry-point group `pointbridge.engines`."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, ClassVar, TypeAlias

from pydantic import Field, StringConstraints

from bridge.contract.adapter import Adapter
from bridge.contract.errors import Invalid
from bridge.contract.fields import Section

MOST_EXTENDS = 3

Mistake: TypeAlias = tuple[tuple[str | int, ...], str]
"""The path of a key, and what is wrong with it."""
Words = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200)]


class ProfileError(Exception):
    """Mistakes by their key. The bridge finds the file and the line of each."""

    def __init__(self, *found: Mistake) -> None:
        super().__init__(*found)
        self.found = found


class Profile(Section, ABC):
    """A model described in YAML. An engine is a subclass with the keys of one `protocol`.

    The bridge reads the files, follows `extends`, validates the result with that class, and applies `defaults`.
    """

    uninherited: ClassVar[frozenset[str]] = frozenset({"model"})
    """Keys that a profile does not get from the one that it extends."""
    alternatives: ClassVar[tuple[frozenset[str], ...]] = ()
    """Keys of a point that exclude each other, so that giving one drops the others that it would inherit."""

    protocol: str
    model: Words
    name: Words | None = None
    maker: Words | None = None
    extends: str | None = None
    defaults: dict[str, Any] = Field(default_factory=dict)

    @classmethod
    def inheritance(cls, keys: Mapping[str, Any]) -> dict[str, Any]:
        """What a profile gets from the keys of the one that it extends."""
        return {key: value for key, value in keys.items() if key not in cls.uninherited}

    @classmethod
    def finder(cls, port: str, models: Sequence[Adapter[Any]]) -> Adapter[Any] | None:
        """For one scan of `port`: an adapter whose probes look for any of these profiles of the engine's."""
        return None

    @classmethod
    def imported(cls, text: str, source: str, unit: str | None, note: Callable[[int, str], None]) -> str:
        """The text of a profile, from another program's file. `note` gets each line that it cannot carry over.

        Raises `Invalid`, also for a file with several units of which `unit` picks none.
        """
        raise Invalid("nothing can be imported for this protocol")

    @abstractmethod
    def build(self, depths: Mapping[str, int]) -> Adapter[Any]:
        """Raises `ProfileError`. `depths` tells for each point how many `extends` lie under the file that added it."""
