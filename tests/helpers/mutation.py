"""Damaging MLIR text a little."""

import re

TOKEN = re.compile(r'\s+|"[^"\n]*"|[%@!#^]?[\w.]+|->|.')
ODD_TOKENS = [
    "-1",
    "0",
    "9" * 30,
    "1.0e999",
    "?",
    "i0",
    "none",
    '"',
    "\\",
    "é",
    "{",
    "}",
    "()",
    "\n",
]


def mutate(text, rng, vocabulary):
    tokens = TOKEN.findall(text)
    for _ in range(rng.choice((1, 1, 1, 2, 4))):
        index = rng.choice([i for i, token in enumerate(tokens) if not token.isspace()] or [0])
        alike = [word for word in vocabulary if word[0] == tokens[index][:1]] or vocabulary
        choices = ["", tokens[index] * 2, *map(rng.choice, (vocabulary, ODD_TOKENS, alike, alike))]
        tokens[index] = rng.choice(choices)
    lines = "".join(tokens).split("\n")
    if rng.random() < 0.2:
        lines.insert(rng.randrange(len(lines)), rng.choice(lines))
    return "\n".join(lines)
