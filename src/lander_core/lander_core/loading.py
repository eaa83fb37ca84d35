"""Reading and writing scenario files."""

import io
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from ruamel.yaml import YAML

from lander_core.assembly.auto import resolve
from lander_core.assembly.dispersion import dispersion_problems
from lander_core.assembly.registry import DATA, built_in
from lander_core.errors import InputError, UnitWarning
from lander_core.files.document import Node, parse
from lander_core.files.layering import assign, merge, split_key
from lander_core.files.layout import read_layout
from lander_core.files.plausibility import Doubt, scenario_doubts, start_doubts, vehicle_doubts
from lander_core.files.text import Text, read_text
from lander_core.files.validation import Model, validate
from lander_core.params import Params, suggestion
from lander_core.scenario import FORMAT, Models, Scenario
from lander_core.vehicle import Vehicle

__all__ = ["dump_scenario", "load_scenario"]

MAX_EXTENDS = 16

Steps = tuple[str | int, ...]


def load_scenario(source: str | Path, overrides: Sequence[str] = ()) -> Scenario:
    """Load a built-in scenario by name, or a file, and apply `KEY=VALUE` overrides.

    Raises `InputError`, whose message gives the file, line and key.
    """
    changes = _split(overrides)  # first: `--set KEY VALUE` makes VALUE the scenario's name
    path = _find(source, "scenarios", Path())
    root = _apply(_read(path, (), ()), changes)
    if root.child("name") is None:
        root = merge(root, Node({"name": Node(path.stem, root.origin)}, root.origin))
    _refuse_other_formats(root)
    _refuse_common_mistakes(root)
    scenario = resolve(
        _copy_environment_into_maps(root), lambda written: _warn(scenario_doubts(written), root)
    )
    for key, problem in dispersion_problems(scenario):
        origin = root.nearest(("dispersions", key)).origin
        # A built-in dispersion fails only when a later layer has taken its key away.
        built = origin.startswith(str(DATA))
        advice = f". Remove it with --set dispersions.{key}=null" if built else ""
        raise InputError(f"{origin}: dispersions.{key}: {problem}{advice}")
    _warn(start_doubts(scenario), root)
    return scenario


def load_params(model: type[Model], file: Path | None, overrides: Sequence[str] = ()) -> Model:
    """Fill any model from an optional YAML file and overrides, by the rules of scenarios."""
    root = _read(file, (), ()) if file else Node({}, "the defaults")
    return validate(model, _apply(root, _split(overrides)))


def load_vehicle(name: str, layout: Path, overrides: Sequence[str] = ()) -> Vehicle:
    """A built-in vehicle or a vehicle file, with this layout of thrusters in place of its own."""
    vehicle = _read(_find(name, "vehicles", Path()), ("vehicle",), ())
    vehicle = assign(vehicle, ("thrusters", "layout"), read_layout(layout))
    root = _apply(Node({"vehicle": vehicle}, name), _split(overrides))
    loaded = validate(_VehicleOnly, root).vehicle
    _warn(vehicle_doubts(loaded), root)
    return loaded


def _warn(doubts: Iterable[Doubt], root: Node) -> None:
    for key, text in doubts:
        path = [int(step) if step.isdecimal() else step for step in key.split(".")]
        warnings.warn(f"{root.nearest(path).origin}: {key}: {text}", UnitWarning, stacklevel=3)


class _VehicleOnly(Params):
    vehicle: Vehicle


def dump_scenario(scenario: Scenario) -> str:
    """The whole scenario, defaults and thruster layout included, as YAML that loads again."""
    yaml = YAML(typ="safe", pure=True)
    yaml.default_flow_style = None
    yaml.width = 100
    yaml.representer.sort_base_mapping_type_on_output = False
    yaml.representer.ignore_aliases = lambda _: True
    text = io.StringIO()
    yaml.dump(scenario.model_dump(mode="json"), text)
    return text.getvalue()


def _refuse_other_formats(root: Node) -> None:
    """Before anything else: another format's keys would only give misleading errors."""
    version = root.child("format")
    if version and str(version.value).isdecimal() and version.value != str(FORMAT):
        raise InputError(
            f"{version.origin}: format: expected {FORMAT}; format {version.value} needs another "
            "release of Lander"
        )


def _refuse_common_mistakes(root: Node) -> None:
    if seed := root.child("seed"):
        raise InputError(f"{seed.origin}: seed: is no key of a scenario; give it with --seed")
    if root.child("thrusters") and not root.child("vehicle"):
        raise InputError(
            f"{root.origin}: expected a scenario, but this is a vehicle; give it to a scenario "
            "with --set vehicle=FILE"
        )


def _copy_environment_into_maps(root: Node) -> Node:
    """A map `like: environment` is that model, with the keys beside `like` changed."""
    for kind in Models.model_fields:
        chart = root.nearest(("maps", kind))
        like = chart.child("like")
        if like is None or not isinstance(chart.value, dict):
            continue
        if like.value != "environment":
            raise InputError(f"{like.origin}: maps.{kind}.like: expected 'environment'")
        model = root.nearest(("environment", kind))
        copy = None
        if isinstance(model.value, dict) and "plugin" in model.value:
            copy = {
                key: value for key, value in (model.value | chart.value).items() if key != "like"
            }
        root = assign(root, ("maps", kind), Node(copy, chart.origin))
    return root


def _find(name: str | Path, folder: str, beside: Path, origin: str = "") -> Path:
    """A built-in name wins over a file, which can always be written as ./name."""
    known = built_in(folder)
    if isinstance(name, str) and name in known:
        return known[name]
    path = beside / os.path.expanduser(name)
    if not os.path.exists(path):
        hint = f"no file or built-in {folder[:-1]} is named '{name}'"
        raise InputError(f"{origin}{hint}; {suggestion(Path(name).stem, known)}")
    if folder == "scenarios" and os.path.isfile(path / "scenario.yaml"):
        raise InputError(f"{origin}{path} is a folder; did you mean '{path / 'scenario.yaml'}'?")
    return path


def _read(path: Path, at: Steps, chain: tuple[Path, ...]) -> Node:
    """One file with all that it refers to. `at` is the key under which it will stand."""
    resolved = Path(os.path.realpath(path))
    if resolved in chain or len(chain) >= MAX_EXTENDS:
        names = " -> ".join(link.name for link in (*chain, resolved))
        problem = "a loop" if resolved in chain else f"more than {MAX_EXTENDS} files"
        raise InputError(f"{chain[-1]}: extends: {problem}: {names}")
    root = parse(read_text(path))
    if not isinstance(root.value, dict):
        raise InputError(f"{root.origin}: expected a mapping of keys")
    return _expand(root, at, path.parent, (*chain, resolved))


def _expand(node: Node, at: Steps, folder: Path, chain: tuple[Path, ...]) -> Node:
    """Replace names of files by their contents, and make other paths absolute."""
    value, key = node.value, str(at[-1]) if at else ""
    if isinstance(value, list):
        items = [_expand(item, (*at, i), folder, chain) for i, item in enumerate(value)]
        return Node(items, node.origin)
    if isinstance(value, str):
        if at == ("vehicle",):
            return _read(_find(value, "vehicles", folder, f"{node.origin}: vehicle: "), at, chain)
        if at == ("vehicle", "thrusters", "layout"):
            packaged = DATA / "vehicles" / Path(value).name
            use_packaged = not os.path.exists(folder / value) and packaged.name == value
            return read_layout(packaged if use_packaged and packaged.is_file() else folder / value)
        if value and (key == "file" or key.endswith("_file")):
            return Node(os.path.abspath(folder / os.path.expanduser(value)), node.origin)
    if not isinstance(value, dict):
        return node
    own = {name: _expand(child, (*at, name), folder, chain) for name, child in value.items()}
    if at == ("vehicle", "thrusters"):
        own = _with_common_values(own)
    if at not in ((), ("vehicle",)) or "extends" not in own:
        return Node(own, node.origin)
    parent = own.pop("extends")
    if not isinstance(parent.value, str):
        raise InputError(f"{parent.origin}: extends: expected one name or file")
    kind = "vehicles" if at else "scenarios"
    base = _read(_find(parent.value, kind, folder, f"{parent.origin}: extends: "), at, chain)
    return _lay(base, (), Node(own, node.origin)) if own else base


def _lay(root: Node, path: Steps, layer: Node) -> Node:
    """A vehicle that is complete by itself replaces the old one instead of merging with it."""
    vehicle = layer if path == ("vehicle",) else None if path else layer.child("vehicle")
    lacking = _lacking(vehicle) if vehicle else []
    if vehicle and not lacking:
        root = assign(root, ("vehicle",), Node(None, layer.origin))
    elif vehicle and len(lacking) == 1 and root.child("vehicle"):
        warnings.warn(
            f"{vehicle.origin}: this vehicle lacks only {lacking[0]}, so it is laid over the "
            "earlier one and takes from that all that it does not give.",
            stacklevel=2,
        )
    return assign(root, path, layer)


def _lacking(vehicle: Node) -> list[str]:
    """The keys without which a vehicle is not complete."""
    thrusters = vehicle.nearest(("thrusters",))
    return [
        *(
            key
            for key in ("dry_mass_kg", "propellant_kg", "mass_properties")
            if not vehicle.child(key)
        ),
        *(
            f"thrusters.{key}"
            for key in ("layout", "thrust_n", "isp_s")
            if not thrusters.child(key)
        ),
    ]


def _with_common_values(thrusters: dict[str, Node]) -> dict[str, Node]:
    """A layout that gives every thruster its thrust or impulse needs no common one."""
    layout = thrusters["layout"].value if "layout" in thrusters else None
    for key in ("thrust_n", "isp_s"):
        own = [each.child(key) for each in layout] if isinstance(layout, list) else []
        if own and own[0] and all(own):
            thrusters.setdefault(key, own[0])
    return thrusters


def _split(overrides: Sequence[str]) -> list[tuple[str, str]]:
    if overrides and isinstance(overrides, str | Mapping):
        raise InputError("overrides: expected a list of KEY=VALUE texts")
    changes = []
    for override in overrides:
        key, equals, value = override.partition("=")
        if not equals:
            raise InputError(f"--set {override}: expected KEY=VALUE")
        changes.append((key, value))
    return changes


def _apply(root: Node, changes: list[tuple[str, str]]) -> Node:
    for key, value in changes:
        origin = f"--set {key}"
        try:
            path = tuple(split_key(key.strip(), root.plain()))
        except InputError as error:
            raise InputError(f"{origin}: {error}") from None
        layer = _expand(parse(Text(value, origin), numbered=False), path, Path(), ())
        root = _lay(root, path, layer)
    return root
