"""An editor that checks a config by the schema says what the program would."""

import re
from pathlib import Path

import jsonschema
import pytest

import sunjitter

tomllib = pytest.importorskip("tomllib")

pytestmark = pytest.mark.filterwarnings("ignore::sunjitter.ModelWarning")

ROOT = Path(__file__).parents[2]
MANUAL = "\n".join(page.read_text("utf-8") for page in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))])

#: Values of every type that TOML has, but for dates, which an editor takes for text.
PROBES = [0, 7, -1, 1.0, 2.5, True, "True", " true", "", " ", "x", "3", "Hexagonal ", "sun-synchronous"]
PROBES += [[], [1, 2], [1, 0, 0.5], ["a", 2, 0.5, True], [[1, 0, 0]], {"normal": 1}, {"Uniform": 0.5}]


def is_read(config):
    try:
        sunjitter.Config(config)
    except sunjitter.InputError:
        return False
    return True


def as_json(given):
    """TOML as an editor sees it."""
    if isinstance(given, dict):
        return {key: as_json(value) for key, value in given.items()}
    return given.isoformat() if hasattr(given, "isoformat") else given


def nested(name, value):
    for part in reversed(name.split(".")):
        value = {part: value}
    return value


def keys(schema):
    """Each plain key's name and entry."""
    for name, table in schema["properties"].items():
        for field, entry in table.get("properties", {}).items():
            if "default" in entry or "description" in entry and "." not in field:
                yield f"{name}.{field}", entry


@pytest.fixture
def by_key(schema):
    """Checks each key by itself, and not which must stand together."""
    jsonschema.Draft7Validator.check_schema(schema)
    return jsonschema.Draft7Validator({word: rule for word, rule in schema.items() if word != "allOf"})


def test_each_key_takes_the_types_that_the_parser_takes(schema, by_key):
    for name in ["name", "format_version", *(name for name, _ in keys(schema))]:
        for probe in PROBES:
            config = nested(name, probe)
            faults = {error.validator for error in by_key.iter_errors(config)}
            # A number's range is checked later, when a model is made.
            if is_read(config):
                assert faults <= {"minimum", "maximum"}, config
            else:
                assert faults, config


def test_each_varied_key_takes_the_lists_that_the_parser_takes(schema, by_key):
    for name, _ in keys(schema):
        for study in ("sweep", "optimize", "fit", "tolerance"):
            for probe in PROBES:
                config = nested(f"{study}.{name}", probe)
                # The schema does not look inside a sweep's text, which may be a list or a range.
                if not (study == "sweep" and isinstance(probe, str) and not is_read(config)):
                    assert by_key.is_valid(config) == is_read(config), config


def manual_examples(schema):
    """Configs from the manual's TOML blocks, their `# or` comments, its `--set` flags and its inline keys."""
    for block in re.findall(r"```toml\n(.*?)```", MANUAL, re.DOTALL):
        if "[dependencies]" not in block:
            yield block
            yield re.sub(r"= .*# or (\S+)$", r"= \1", block, flags=re.MULTILINE)
    for name, value in re.findall(r"--set (\w+\.\w+)=([-\d.]+)\b", MANUAL):
        yield f"{name} = {value}"
    for field, value in re.findall(r'`([\w.]+) = ([-\d.]+|true|false|"[^"`]*"|\[[-\d., ]+\])`', MANUAL):
        names = [name for name, _ in keys(schema) if field in (name, name.partition(".")[2])]
        yield from (f"{name} = {value}" for name in names if is_read(tomllib.loads(f"{name} = {value}")))


def test_the_manuals_examples_pass_both(schema, by_key):
    examples = [*manual_examples(schema), "grating.file_layer = 0"]
    assert any("satellite = 43013" in text for text in examples)
    for text in examples:
        # tomllib reads TOML 1.0, in which a time needs its seconds.
        config = as_json(tomllib.loads(re.sub(r"(T\d\d:\d\d)(?!:)", r"\1:00", text)))
        by_key.validate(config)
        by_key.validate(tomllib.loads(sunjitter.Config(config).to_toml()))


@pytest.mark.parametrize("name", ["baseline", "geostationary", "hole_file", "year"])
def test_a_config_needs_the_keys_that_the_schema_requires(schema, name, monkeypatch):
    monkeypatch.chdir("configs")
    whole = jsonschema.Draft7Validator(schema)
    config = as_json(tomllib.loads(Path(f"{name}.toml").read_text("utf-8")))
    config["pass"]["samples"], config["sun"] = 3, {}
    config.pop("monte_carlo", None)
    for table, field in [(part, key) for part in config if part != "name" for key in config[part]]:
        lacking = config | {table: {key: value for key, value in config[table].items() if key != field}}
        try:
            sunjitter.run(lacking)
        except sunjitter.InputError as error:
            # Without a tilt, say, the hardware may be impossible, which no schema can tell.
            assert "missing" not in error.problem or not whole.is_valid(lacking), field
        else:
            whole.validate(lacking)


def test_the_shipped_configs_pass(schema):
    for path in Path("configs").glob("*.toml"):
        jsonschema.validate(as_json(tomllib.loads(path.read_text("utf-8"))), schema)
