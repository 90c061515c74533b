"""The options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

Config = Annotated[Path | None, typer.Option("--config", "-c", help="A TOML settings file.")]
Broker = Annotated[str | None, typer.Option(help="Kafka's HOST:PORT, in place of the setting.")]
