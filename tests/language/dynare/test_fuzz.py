"""Whatever the text, the reader gives a model or one of its own two errors."""

import re
from contextlib import suppress
from pathlib import Path

from hypothesis import given, settings
from hypothesis import strategies as st

from ssm_jax import DataError, ModelError
from ssm_jax.language.dynare import keywords, read_dynare
from tests.language.dynare.examples import described

HERE = Path(__file__).parent
MACROS = """@#define names = ["a", "b"]
@#define f(k) = k + 1
@#for (n, k) in names * (1:2) when k > 1
  @#if n in names && !defined(other)
    parameters p_@{n}; p_@{n} = @{f(k)};
  @#endif
@#endfor
trend_var(growth_factor=1.01) A; h = [1 2; 3 4]'; if h(1), disp('a'), end
homotopy_setup; p_a, 1, 2; end; options_.nobs = 4;
set_param_value('p_b', h(end, 1))
"""
ODD = [
    *"()[]{};,=#'\"$%\\.:^-+*/|&~!@\n\0é²٣",
    *("/*", "@{", "...", "\n@#", "end", "1e999", "0", "nan", "inf", "-1", "1e300", "9" * 400),
    *sorted(keywords.BLOCKS | keywords.DECLARATIONS | keywords.STEADYING),
]


def mutations(text):
    """The text with a few tokens dropped, or replaced by others of its own or by odd ones."""
    tokens = re.findall(r"\s*(?:\w+|\S)", re.sub("//.*", "", text))
    new = st.just("") | st.sampled_from(tokens) | st.sampled_from(ODD)
    edits = st.dictionaries(st.sampled_from(range(len(tokens))), new, min_size=1, max_size=3)
    return edits.map(lambda edit: "".join(edit.get(k, token) for k, token in enumerate(tokens)))


@settings(max_examples=150)
@given(mutations(MACROS + (HERE / "every_option.mod").read_text()))
def test_damaged_models(text):
    with suppress(ModelError):
        model = read_dynare(text, HERE / "every_option.mod")
        assert set(model.priors) <= set(model.parameters)
        assert {f"std_{shock}" for shock in model.shocks} <= set(model.parameters)


@settings(max_examples=150)
@given(mutations("t = [1 -2; 3 NaN]'; k = 1:2;\ny = demean(t(k > 0, end)) .* reshape(k, [], 1);"))
def test_damaged_data_scripts(tmp_path_factory, script):
    folder = tmp_path_factory.getbasetemp()
    (folder / "damaged.m").write_text(script, encoding="utf-8")
    with suppress(DataError):
        assert list(described("estimation(datafile=damaged);", folder).own_data()) == ["y"]
