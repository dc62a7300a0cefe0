"""Lists what a crate lets its callers rely on, one fact a line, from rustdoc's JSON.

Re-exports are followed into the other crates that are given. What is hidden from the docs is left out. A line with
ONLY in it names all members of something that callers may match, build or implement whole.
"""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

Json = Any
ONLY = " has only "
# Marks a type of ours that callers cannot name.
UNNAMED = "~"
# Rustdoc shows these, but stable Rust cannot name them.
UNSTABLE_TRAITS = {"Freeze", "UnsafeUnpin", "TrivialClone"}


def tagged(value: Json) -> tuple[str, Json]:
    """The variant and the content of one of rustdoc's enums."""
    kind, inner = (value, None) if isinstance(value, str) else next(iter(value.items()))
    return kind, inner


@dataclass(frozen=True)
class Item:
    crate: str
    id: int


class Docs:
    """The JSON of several crates, as one graph."""

    def __init__(self, files: Iterable[Path]) -> None:
        self.crates: dict[str, Json] = {file.stem: json.loads(file.read_text()) for file in files}
        self.defined = {
            (about["kind"], *about["path"]): Item(name, int(number))
            for name, crate in self.crates.items()
            for number, about in crate["paths"].items()
            if about["crate_id"] == 0 and number in crate["index"]
        }

    def __getitem__(self, item: Item) -> Json:
        return self.crates[item.crate]["index"][str(item.id)]

    def definition(self, crate: str, number: int | None) -> Item | None:
        """Where an item that `crate` mentions is defined. An alias for a plain type counts as a re-export."""
        about = self.crates[crate]["paths"].get(str(number))
        item = self.defined.get((about["kind"], *about["path"])) if about else None
        target = item and self[item]["inner"].get("type_alias", {}).get("type", {}).get("resolved_path")
        if item and target and not target["args"]:
            return self.definition(item.crate, target["id"]) or item
        return item

    def exports(self, module: Item, path: str) -> Iterator[tuple[str, Item | None]]:
        """Each public path under a module, with its item unless that is another project's."""
        for number in self[module]["inner"]["module"]["items"]:
            member = self[Item(module.crate, number)]
            use = member["inner"].get("use")
            item = self.definition(module.crate, use["id"] if use else number)
            own_path = path if use and use["is_glob"] else f"{path}::{(use or member)['name']}"
            yield own_path, item
            if item and "module" in self[item]["inner"]:
                yield from self.exports(item, own_path)

    def public(self, crate: str) -> list[tuple[str, Item | None]]:
        return list(self.exports(Item(crate, self.crates[crate]["root"]), crate))


class Lister:
    """Calls each type by the first of its public paths among `names`, so that moving it changes no line."""

    def __init__(self, docs: Docs, names: Iterable[tuple[str, Item | None]]) -> None:
        self.docs = docs
        self.names = {item: path for path, item in sorted(names, key=lambda name: name[0], reverse=True) if item}
        self.crate = ""
        self.self_type = "Self"

    def facts(self, crate: str) -> set[str]:
        facts: set[str] = set()
        for path, item in self.docs.public(crate):
            facts.add(f"{path} exists")
            if item:
                facts.update(self.item(path, item))
        return facts

    def member(self, number: int) -> Json:
        return self.docs[Item(self.crate, number)]

    def item(self, path: str, item: Item) -> Iterator[str]:
        self.crate, self.self_type = item.crate, "Self"
        about = self.docs[item]
        kind, inner = tagged(about["inner"])
        is_closed = "non_exhaustive" not in about["attrs"]
        if kind not in ("struct", "union", "enum", "trait"):
            yield from self.value(path, about)
            return
        yield f"{path} is {'unsafe ' * inner.get('is_unsafe', False)}{kind}{self.generics(inner['generics'])}"
        if kind == "trait":
            yield from self.trait(path, inner)
            return
        if kind == "enum":
            yield from self.variants(path, inner, is_closed)
        else:
            yield from self.fields(path, inner.get("kind", {"plain": inner}), is_closed)
        for number in inner["impls"]:
            yield from self.impl(path, self.member(number)["inner"]["impl"])

    def fields(self, path: str, shape: Json, is_closed: bool) -> Iterator[str]:
        kind, inner = tagged(shape)
        numbers = inner if kind == "tuple" else inner["fields"] if inner else []
        fields = [self.member(number) for number in numbers if number is not None]
        for field in fields:
            yield f"{path}.{field['name']}: {self.type(field['inner']['struct_field'])}"
        if is_closed and not (None in numbers or isinstance(inner, dict) and inner["has_stripped_fields"]):
            form = "tuple" if kind == "tuple" else "braces" if inner else "unit"
            yield f"{path} {form}{ONLY}{sorted(field['name'] for field in fields)}"

    def variants(self, path: str, enum: Json, is_closed: bool) -> Iterator[str]:
        variants = [self.member(number) for number in enum["variants"]]
        can_be_cast = all(variant["inner"]["variant"]["kind"] == "plain" for variant in variants)
        value = -1
        for variant in variants:
            own_path, inner = f"{path}::{variant['name']}", variant["inner"]["variant"]
            value = int(inner["discriminant"]["value"]) if inner["discriminant"] else value + 1
            yield f"{own_path} is variant" + f" {value}" * can_be_cast
            if inner["kind"] != "plain" or "non_exhaustive" in variant["attrs"]:
                yield from self.fields(own_path, inner["kind"], "non_exhaustive" not in variant["attrs"])
        if is_closed and not enum["has_stripped_variants"]:
            yield f"{path} enum{ONLY}{sorted(variant['name'] for variant in variants)}"

    def trait(self, path: str, trait: Json) -> Iterator[str]:
        required = [self.bound(bound) for bound in trait["bounds"]]
        yield from (f"{path} implies {bound}" for bound in required)
        for member in map(self.member, trait["items"]):
            yield from self.value(f"{path}::{member['name']}", member)
            kind, inner = tagged(member["inner"])
            if not inner[{"function": "has_body", "assoc_const": "value", "assoc_type": "type"}[kind]]:
                required.append(member["name"])
        yield f"{path} to implement{ONLY}{sorted(required)}"
        if trait["is_dyn_compatible"]:
            yield f"{path} can be dyn"

    def impl(self, path: str, impl: Json) -> Iterator[str]:
        if impl["blanket_impl"] or impl["is_negative"]:
            return
        self.self_type = self.type(impl["for"])
        generics = self.generics(impl["generics"])
        context = f" in impl{generics} for {self.self_type}" * (bool(generics) or self.self_type != path)
        members = [self.member(number) for number in impl["items"]]
        if not impl["trait"]:
            yield from (fact + context for one in members for fact in self.value(f"{path}::{one['name']}", one))
        elif (trait := self.path(impl["trait"])) not in UNSTABLE_TRAITS and UNNAMED not in trait + context:
            yield f"{path} implements {trait}{context}"
            types = (member for member in members if "assoc_type" in member["inner"])
            yield from (fact for one in types for fact in self.value(f"{path} as {trait}::{one['name']}", one))

    def value(self, path: str, about: Json) -> Iterator[str]:
        kind, inner = tagged(about["inner"])
        if kind == "function":
            unsafe = "unsafe " * inner["header"]["is_unsafe"]
            yield f"{path} is {unsafe}fn{self.generics(inner['generics'])}{self.signature(inner['sig'])}"
            if inner["header"]["is_const"]:
                yield f"{path} is const"
        elif kind in ("constant", "assoc_const", "static", "type_alias", "assoc_type"):
            yield f"{path} is {kind}" + (f" {self.type(inner['type'])}" if inner["type"] else "")
            yield from (f"{path} implies {self.bound(bound)}" for bound in inner.get("bounds", []))
        else:
            yield f"{path} is {kind}"

    def signature(self, signature: Json) -> str:
        inputs = ", ".join("self: " * (name == "self") + self.type(kind) for name, kind in signature["inputs"])
        return f"({inputs})" + (f" -> {self.type(signature['output'])}" if signature["output"] else "")

    def generics(self, generics: Json) -> str:
        """The parameters, and their bounds wherever those are written."""
        parameters: list[str] = []
        bounds: list[str] = []
        for parameter in generics["params"]:
            name, (kind, inner) = parameter["name"], tagged(parameter["kind"])
            if kind == "type" and not inner["is_synthetic"]:
                parameters.append(name + (f" = {self.type(inner['default'])}" if inner["default"] else ""))
                bounds += (f"{name}: {self.bound(bound)}" for bound in inner["bounds"])
            elif kind != "type":
                parameters.append(name)
        for clause in generics["where_predicates"]:
            if predicate := clause.get("bound_predicate"):
                bounds += (f"{self.type(predicate['type'])}: {self.bound(bound)}" for bound in predicate["bounds"])
        return f"<{', '.join(parameters + sorted(bounds))}>" * bool(parameters or bounds)

    def bound(self, bound: Json) -> str:
        kind, inner = tagged(bound)
        if kind != "trait_bound":
            return str(inner)
        return ("?" if inner["modifier"] == "maybe" else "") + self.path(inner["trait"])

    def path(self, path: Json) -> str:
        item = self.docs.definition(self.crate, path["id"])
        # The standard library moves its types between modules, so only their names count.
        about = self.docs.crates[self.crate]["paths"].get(str(path["id"]))
        name = about["path"][-1] if about else path["path"].split("::")[-1]
        if item:
            name = self.names.get(item, UNNAMED + name)
        return f"{name}{self.arguments(path['args'])}"

    def arguments(self, arguments: Json) -> str:
        kind, inner = tagged(arguments or "none")
        if kind == "parenthesized":
            return self.signature({**inner, "inputs": [("", one) for one in inner["inputs"]]})
        if kind != "angle_bracketed":
            return ""
        texts = [self.term(argument) for argument in inner["args"]]
        for constraint in inner["constraints"]:
            relation, other = tagged(constraint["binding"])
            text = self.term(other) if relation == "equality" else " + ".join(map(self.bound, other))
            texts.append(f"{constraint['name']} = {text}")
        return f"<{', '.join(texts)}>" * bool(texts)

    def term(self, term: Json) -> str:
        kind, inner = tagged(term)
        return self.type(inner) if kind == "type" else str(inner["expr"] if kind in ("const", "constant") else inner)

    def type(self, described: Json) -> str:
        kind, inner = tagged(described)
        match kind:
            case "resolved_path":
                return self.path(inner)
            case "generic" | "primitive":
                return self.self_type if inner == "Self" else str(inner)
            case "tuple":
                return f"({', '.join(map(self.type, inner))})"
            case "slice":
                return f"[{self.type(inner)}]"
            case "array":
                return f"[{self.type(inner['type'])}; {inner['len']}]"
            case "borrowed_ref" | "raw_pointer":
                sign = "*" if kind == "raw_pointer" else f"&{inner['lifetime']} " if inner["lifetime"] else "&"
                return f"{sign}{'mut ' * inner['is_mutable']}{self.type(inner['type'])}"
            case "impl_trait":
                return f"impl {' + '.join(sorted(map(self.bound, inner)))}"
            case "dyn_trait":
                return f"dyn {' + '.join(sorted(self.path(one['trait']) for one in inner['traits']))}"
            case "function_pointer":
                return f"fn{self.signature(inner['sig'])}"
            case "qualified_path":
                return f"{self.type(inner['self_type'])}::{inner['name']}"
        raise ValueError(f"rustdoc gave a kind of type that is not known here: {kind}")


def listing(docs: Docs, crates: list[str], released: set[str] | None = None) -> set[str]:
    """The facts of crates that were released together. To compare with `released`, types keep their names of then."""
    names = [name for crate in crates for name in docs.public(crate)]
    lister = Lister(docs, (name for name in names if released is None or f"{name[0]} exists" in released))
    return {fact for crate in crates for fact in lister.facts(crate)}


def breaks(released: set[str], present: set[str]) -> list[str]:
    """The released facts that no longer hold. A trait may come to ask less of those who implement it."""

    def split(fact: str) -> tuple[str, set[str]]:
        subject, _, members = fact.partition(ONLY)
        return subject, set(members.strip("[]").split(", ")) - {""}

    closed = dict(split(fact) for fact in present if ONLY in fact)

    def holds(fact: str) -> bool:
        subject, members = split(fact)
        return fact in present or subject in closed and closed[subject] <= members

    return sorted(fact for fact in released if not holds(fact))
