"""Types that several sections share."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import AfterValidator, BeforeValidator, Field, SecretStr, ValidationInfo, model_validator

from bridge.contract import Section, Whole
from bridge.settings.addresses import plain_host
from bridge.settings.document import decode

LOOPBACK = "127.0.0.1"
LONGEST_NAME = 64
_LARGEST_PASSWORD_FILE = 4096


def topic_level(name: str) -> str:
    """Names become levels of MQTT topics and of URLs, where these characters would mean something else."""
    forbidden = name.startswith("$") or set(name) & set("/+#") or not name.isprintable() or not name.strip(". ")
    if forbidden or len(name) > LONGEST_NAME:
        raise ValueError(f"a name has 1 to {LONGEST_NAME} printable characters, without / + # or a leading $")
    return name


def _beside_configuration(path: Path, info: ValidationInfo) -> Path:
    return Path((info.context or {}).get("folder", ""), path)


def _readable(path: Path) -> Path:
    try:
        path.open("rb").close()
    except OSError as error:
        raise ValueError(f"cannot read {path}: {error.strerror}") from None
    return path


Name = Annotated[str, AfterValidator(topic_level)]
Host = Annotated[str, BeforeValidator(plain_host)]
TcpPort = Annotated[Whole, Field(ge=1, le=65535)]
FilePath = Annotated[Path, AfterValidator(_beside_configuration)]
"""Relative to the configuration file."""
ReadableFile = Annotated[FilePath, AfterValidator(_readable)]


class WithPassword(Section):
    """After validation `password` holds the password, from either key."""

    password: SecretStr | None = None
    password_file: ReadableFile | None = None

    @model_validator(mode="after")
    def _read_password_file(self) -> Self:
        if self.password_file is None:
            return self
        if self.password is not None:
            raise ValueError("give password or password_file, not both")
        return self.model_copy(update={"password": read_password_file(self.password_file)})


def read_password_file(path: Path) -> SecretStr:
    with path.open("rb") as file:
        content = file.read(_LARGEST_PASSWORD_FILE + 1)
    try:
        password = decode(content).rstrip("\r\n")
    except UnicodeDecodeError:
        password = ""
    if not password or len(content) > _LARGEST_PASSWORD_FILE:
        raise ValueError(f"{path} must hold the password alone, as UTF-8 text")
    return SecretStr(password)
