"""Damage that files meet: a cut, a lost or doubled line, a wrong word or character."""

from hypothesis import strategies as st

WORDS = ["", "0", "-1", "2", "nan", "inf", "1e99", "1e999", "1e-300", "999999999999", "x", ",", "[", "null", "\n", "é"]


@st.composite
def mangled(draw, text):
    lines = text.split("\n")
    # Headers are a small share of a file, and most of what can go wrong.
    index = draw(st.integers(0, min(len(lines) - 1, 25)) | st.integers(0, len(lines) - 1))
    line = lines[index]
    words = line.split(" ")
    word, place = draw(st.integers(0, len(words) - 1)), draw(st.integers(0, len(line)))
    other = draw(st.sampled_from(WORDS))
    changed = [
        [line[:place]],
        lines[index + 1 :],
        [line, *lines[index:]],
        [" ".join([*words[:word], other, *words[word + 1 :]]), *lines[index + 1 :]],
        [line[:place] + other + line[place + 1 :], *lines[index + 1 :]],
    ]
    return "\n".join(lines[:index] + changed[draw(st.integers(0, 4))])
