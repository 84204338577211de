import pytest

from bmsdiag.cli import completion


@pytest.fixture
def tab(monkeypatch, capsys):
    """Presses Tab as a shell would, and gives the exit status and what is offered."""

    def press(shell, line):
        monkeypatch.setenv("_BMSDIAG_COMPLETE", f"complete_{shell}")
        if shell == "bash":
            monkeypatch.setenv("COMP_WORDS", line)
            monkeypatch.setenv("COMP_CWORD", str(len(line.split()) - 1))
        else:
            monkeypatch.setenv("_TYPER_COMPLETE_ARGS", line)
            monkeypatch.setenv("_TYPER_COMPLETE_WORD_TO_COMPLETE", line.split()[-1])
        with pytest.raises(SystemExit) as end:
            completion.complete()
        return end.value.code, capsys.readouterr().out

    return press


@pytest.mark.parametrize("shell", ["bash", "zsh", "powershell"])
@pytest.mark.parametrize(
    ("line", "offered", "loaded"),
    [
        ("bmsdiag re", "read-dtc", []),
        ("bmsdiag swap re", "restore", ["swap"]),
        ("bmsdiag show P0AA0", "P0AA073", ["show"]),
    ],
)
def test_only_the_typed_command_is_loaded(tab, monkeypatch, shell, line, offered, loaded):
    names, load = [], completion.commands_in
    monkeypatch.setattr(completion, "commands_in", lambda name: names.append(name) or load(name))
    assert offered in tab(shell, line)[1]
    assert names == loaded


def test_ctrl_c_prints_nothing_into_the_command_line(tab, monkeypatch):
    def ctrl_c(name):
        raise KeyboardInterrupt

    monkeypatch.setattr(completion, "commands_in", ctrl_c)
    assert tab("bash", "bmsdiag show P0") == (130, "")
