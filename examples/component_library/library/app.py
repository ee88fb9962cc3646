"""The interface of sql.wit, on the library sqlparse."""

import sqlparse
from componentize_py_types import Err
from wit_world import exports
from wit_world.exports import statements

KEYWORD_CASES = {statements.KeywordCase.UPPER: "upper", statements.KeywordCase.LOWER: "lower"}


class Statement(statements.Statement):
    def __init__(self, parsed):
        self.parsed = parsed

    def verb(self):
        verb = self.parsed.get_type()
        return None if verb == "UNKNOWN" else verb

    def has_where_clause(self):
        return any(isinstance(token, sqlparse.sql.Where) for token in self.parsed.tokens)

    def format(self, style):
        try:
            return sqlparse.format(
                str(self.parsed).strip(),
                reindent=True,
                indent_width=style.indent_width,
                keyword_case=KEYWORD_CASES.get(style.keywords),
            )
        except sqlparse.exceptions.SQLParseError as error:
            raise Err(str(error))


class Statements(exports.Statements):
    def parse(self, script):
        return [Statement(parsed) for parsed in sqlparse.parse(script) if str(parsed).strip()]
