"""The field types of settings that say where a device is on the network."""

from typing import Annotated

from pydantic import Field

Host = Annotated[str, Field(min_length=1)]
Port = Annotated[int, Field(ge=1, le=65535)]
