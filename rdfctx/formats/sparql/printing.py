"""A tree as SPARQL text again, for another endpoint or engine. IRIs are in full, and there is no FROM."""

from collections.abc import Iterable

from ...model.rules.expressions import COMPARISONS, NEGATIVE, POSITIVE, Arithmetic, Call, Expression
from ...model.terms.term import Term, literal
from . import tree

_PREFIX_OPERATORS = {"!": "!", NEGATIVE: "-", POSITIVE: "+"}


class Printer:
    """A subclass can change how constants and operands are written."""

    def __init__(self) -> None:
        self._blanks: dict[Term, int] = {}
        self._base = ""

    def query(self, query: tree.ParsedQuery) -> str:
        head: str = query.form
        if query.form == "CONSTRUCT":
            head = f"CONSTRUCT {{ {self._all(query.template)} }}"
            # The labels of a template have nothing to do with those of the pattern.
            self._blanks = {f"{name}made": number for name, number in self._blanks.items()}
        elif query.form == "DESCRIBE":
            head = f"DESCRIBE {' '.join(query.described) or '*'}"
        text = self.element(query.select) if query.form == "SELECT" else f"{head} {self._body(query.select)}"
        return self._base + text

    def constant(self, term: Term) -> str:
        return term

    def operand(self, expression: Expression, function: str) -> str:
        """An argument of a function, an operator or a keyword."""
        return self.expression(expression)

    def _all(self, elements: Iterable[tree.Element]) -> str:
        return " ".join(map(self.element, elements))

    def element(self, element: tree.Element) -> str:
        match element:
            case tree.Triple(subject, predicate, object_):
                return f"{self._node(subject)} {self.path(predicate)} {self._node(object_)} ."
            case tree.Group():
                # With the filters last, the triples that share a blank node stay together.
                return f"{{ {self._all(sorted(element.elements, key=lambda inner: isinstance(inner, tree.Filter)))} }}"
            case tree.Union():
                return " UNION ".join(map(self.element, element.groups))
            case tree.Clause():
                return f"{element.keyword} {self.element(element.group)}"
            case tree.Graph():
                return f"GRAPH {element.name} {self.element(element.group)}"
            case tree.Service():
                return f"SERVICE {'SILENT ' * element.silent}{element.name} {Printer().element(element.group)}"
            case tree.Filter():
                return f"FILTER({self.operand(element.expression, 'FILTER')})"
            case tree.Bind():
                return f"BIND{self._assignment(element)}"
            case tree.Values():
                rows = (" ".join(self.constant(term) if term else "UNDEF" for term in row) for row in element.rows)
                return f"VALUES ({' '.join(element.variables)}) {{ {' '.join(f'({row})' for row in rows)} }}"
        columns = "*" if element.columns is None else " ".join(map(self._column, element.columns))
        return f"SELECT {'DISTINCT ' * element.distinct}{columns} {self._body(element)}"

    def _assignment(self, bind: tree.Bind) -> str:
        name = "" if tree.is_hidden(bind.variable) else f" AS {bind.variable}"
        return f"({self.expression(bind.expression)}{name})"

    def _column(self, bind: tree.Bind) -> str:
        return bind.variable if bind.expression == bind.variable else self._assignment(bind)

    def _body(self, select: tree.Select) -> str:
        order = (f"{'DESC' if down else 'ASC'}({self.operand(key, 'ORDER')})" for key, down in select.order)
        parts = {
            "WHERE": self.element(select.where),
            "GROUP BY": " ".join(map(self._column, select.keys)),
            "HAVING": " ".join(f"({self.operand(condition, 'HAVING')})" for condition in select.having),
            "ORDER BY": " ".join(order),
            "OFFSET": str(select.offset or ""),
            "LIMIT": "" if select.limit is None else str(select.limit),
            "": self.element(select.values) if select.values else "",
        }
        return " ".join(f"{keyword} {text}" for keyword, text in parts.items() if text)

    def _node(self, node: tree.Node) -> str:
        if not isinstance(node, str):
            return f"<<( {' '.join(map(self._node, node))} )>>"
        if tree.is_hidden(node):
            return f"_:b{self._blanks.setdefault(node, len(self._blanks))}"
        return node if node[0] == "?" else self.constant(node)

    def path(self, path: Term | tree.Path) -> str:
        if isinstance(path, str):
            return path
        if path.operator == "!":
            return f"!({'|'.join(part if isinstance(part, str) else f'^{part.parts[0]}' for part in path.parts)})"
        parts = [part if isinstance(part, str) else f"({self.path(part)})" for part in path.parts]
        if path.operator in "/|":
            return path.operator.join(parts)
        return f"^{parts[0]}" if path.operator == "^" else parts[0] + path.operator

    def expression(self, expression: Expression) -> str:
        match expression:
            case str():
                return self._node(expression)
            case tree.Exists():
                return f"EXISTS {self.element(expression.group)}"
            case tree.AggregateCall(function=name, argument=argument):
                separator = f"; SEPARATOR={literal(expression.separator)}" * (name == "GROUP_CONCAT")
                inside = "*" if argument is None else self.operand(argument, name)
                return f"{name}({'DISTINCT ' * expression.distinct}{inside}{separator})"
            case Arithmetic():
                first, *others = (self.operand(argument, "+") for argument in expression.arguments)
                # Some parsers group a chain from the right.
                return "(" * len(others) + first + "".join(f" {a} {b})" for a, b in zip(expression.operators, others))
        assert isinstance(expression, Call)
        return self._call(
            expression.function, [self.operand(argument, expression.function) for argument in expression.arguments]
        )

    def _call(self, name: str, arguments: list[str]) -> str:
        if name in (*COMPARISONS, "&&", "||"):
            return f"({f' {name} '.join(arguments)})"
        if name in _PREFIX_OPERATORS:
            return f"({_PREFIX_OPERATORS[name]}({arguments[0]}))"
        if name == "IN":
            return f"({arguments[0]} IN ({', '.join(arguments[1:])}))"
        if name == "IRI" and len(arguments) > 1:
            self._base = f"BASE {arguments.pop()} "
        return f"{name}({', '.join(arguments)})"
