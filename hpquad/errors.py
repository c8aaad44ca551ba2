"""The errors and the warning that hpquad raises."""


class HpquadError(Exception):
    """Base of every error that hpquad raises on purpose."""


class InputError(HpquadError, ValueError):
    """An argument or a file is wrong, ambiguous or past a limit."""


class SolveError(HpquadError, ArithmeticError):
    """The digits asked for cannot be given. The message says where the work stopped."""


class HpquadWarning(UserWarning):
    """The input was taken as given, but may not be what was meant."""


def quoted(value: object, width: int = 40) -> str:
    """Show a user's value in a message: on one line, and cut short if it is long."""
    try:
        text = repr(value[: width + 1] if isinstance(value, str) else value)
    except ValueError:  # Python refuses to print an integer of thousands of digits
        return f"a very long {type(value).__name__}"
    text = " ".join(text.splitlines())
    return text if len(text) <= width + 2 else text[:width] + "..."


def counted(number: int, noun: str) -> str:
    """Return "1 node" or "2 nodes"."""
    return f"{number:,} {noun}{'s' * (number != 1)}"
