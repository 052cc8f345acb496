r"""The commands that define macros, and what a call of a macro expands to."""

import re
from collections.abc import Callable
from dataclasses import dataclass

from derive.reading.manuscript.tokens import Stream, Token, spelt, tokenize

# A body that uses these is a TeX program, and we run none: such a macro is left unexpanded.
_PROGRAMMING = re.compile(
    r"\\(.*@.*|expandafter|csname|futurelet|noexpand|loop|ifx|ifnum|ifdim|ifcase|ifcat|if"
    r"|ifthenelse|IfNoValueTF|IfValueTF|IfBooleanTF|mathchoice|mathpalette)"
)


@dataclass(frozen=True)
class Macro:
    body: tuple[str, ...]
    delimiters: tuple[tuple[str, ...], ...] = ()  # what ends each argument, if anything
    default: tuple[str, ...] | None = None  # of an optional first argument
    prefix: tuple[str, ...] = ()
    final: bool = False  # the body is a built-in command, whatever its name means later

    @property
    def is_program(self) -> bool:
        return any(_PROGRAMMING.fullmatch(text) for text in self.body)

    def expand(self, call: Token, stream: Stream) -> list[Token]:
        """The body with the arguments put in, all of it at the place of the call."""

        def placed(text: str) -> Token:
            return Token(text, call.file, call.line, call.depth + 1)

        if not all(stream.take(text) for text in self.prefix if text != " "):
            raise call.error(f"{call.text} is not used as it was defined")
        arguments: list[list[Token]] = []
        for delimiter in self.delimiters:
            if self.default is not None and not arguments:
                given = stream.optional(call)
                arguments.append(list(map(placed, self.default)) if given is None else given)
            else:
                ends = list(delimiter)
                arguments.append(stream.until(ends, call) if ends else stream.argument(call))
        result, texts = [], iter(self.body)
        for text in texts:
            if text != "#":
                result.append(placed(text))
            elif (number := next(texts, "#")) in list("123456789"[: len(arguments)]):
                result += arguments[int(number) - 1]
            else:
                result.append(placed(number))
        return result


Definitions = dict[str, Macro]


def _texts(tokens: list[Token]) -> tuple[str, ...]:
    return tuple(token.text for token in tokens)


def macro(body: str, arguments: int = 0) -> Macro:
    return Macro(_texts(tokenize(body, "")), ((),) * arguments)


def _name(command: Token, stream: Stream) -> str:
    stream.take("*")
    return spelt(stream.argument(command))


def _with_parameters(command: Token, stream: Stream) -> Macro:
    count = spelt(stream.optional(command) or []) or "0"
    if not re.fullmatch("[0-9]", count):
        raise command.error(f"{command.text} takes 0 to 9 arguments")
    default = stream.optional(command)
    body = _texts(stream.argument(command))
    return Macro(body, ((),) * int(count), None if default is None else _texts(default))


def _command(command: Token, stream: Stream) -> Definitions:
    return {_name(command, stream): _with_parameters(command, stream)}


def _environment(command: Token, stream: Stream) -> Definitions:
    name, opening = _name(command, stream), _with_parameters(command, stream)
    closing = Macro(_texts(stream.argument(command)))
    return {rf"\begin{{{name}}}": opening, rf"\end{{{name}}}": closing}


def _def(command: Token, stream: Stream) -> Definitions:
    name = spelt(stream.argument(command))
    parts: list[list[str]] = [[]]
    texts = iter(_texts(stream.until(["{"], command)))
    for text in texts:
        if text == "#":
            next(texts, "")
            parts.append([])
        else:
            parts[-1].append(text)
    prefix, *delimiters = map(tuple, parts)
    return {name: Macro(_texts(stream.until(["}"], command)), tuple(delimiters), prefix=prefix)}


def _operator(command: Token, stream: Stream) -> Definitions:
    name = _name(command, stream)
    return {name: Macro((r"\operatorname", "{", *_texts(stream.argument(command)), "}"))}


def _paired_delimiter(command: Token, stream: Stream) -> Definitions:
    name = _name(command, stream)
    opener, closer = (_texts(stream.argument(command)) for _ in range(2))
    return {name: Macro((r"\left", *opener, "#", "2", r"\right", *closer), ((), ()), default=())}


def _document_command(command: Token, stream: Stream) -> Definitions:
    name, signature = _name(command, stream), spelt(stream.argument(command)).replace(" ", "")
    body = _texts(stream.argument(command))
    if not (match := re.fullmatch(r"(?:O\{([^{}]*)\})?(m*)", signature)):
        return {name: Macro((r"\@unsupported",))}
    default = None if match[1] is None else macro(match[1]).body
    return {name: Macro(body, ((),) * (len(match[2]) + (default is not None)), default)}


DEFINERS: dict[str, Callable[[Token, Stream], Definitions]] = {
    f"\\{name}": definer
    for definer, names in {
        _command: "newcommand renewcommand providecommand DeclareRobustCommand",
        _environment: "newenvironment renewenvironment",
        _def: "def gdef edef xdef",
        _operator: "DeclareMathOperator",
        _paired_delimiter: "DeclarePairedDelimiter",
        _document_command: "NewDocumentCommand RenewDocumentCommand DeclareDocumentCommand",
    }.items()
    for name in names.split()
}
