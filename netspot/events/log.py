"""What reading has to say."""

from dataclasses import dataclass, field

from netspot.errors import warn
from netspot.messages import Text


@dataclass
class Log:
    """The `notes` for a summary, and those of them that are `warnings`. A `quiet` log does not issue these.

    The cautions `about_dates` wait until it is known whether the dates are used.
    """

    quiet: bool = False
    notes: list[Text] = field(default_factory=list)
    warnings: list[Text] = field(default_factory=list)
    about_dates: list[Text] = field(default_factory=list)

    def note(self, *texts: Text) -> None:
        """Keep sentences, each once."""
        self.notes += [text for text in dict.fromkeys(texts) if text not in self.notes]

    def warn(self, *texts: Text) -> None:
        """Keep sentences that deserve a look, each once."""
        self.note(*texts)
        self.warnings += [
            text if self.quiet else warn(text) for text in dict.fromkeys(texts) if text not in self.warnings
        ]
