"""A certificate given as text, where a path would otherwise be. Importing it is quick."""

import os
from dataclasses import dataclass

FilePath = str | os.PathLike[str]


@dataclass(frozen=True)
class Pem:
    """`label` stands for the certificate in messages."""

    text: str
    label: str


Certificate = FilePath | Pem
