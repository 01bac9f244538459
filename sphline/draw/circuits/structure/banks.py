"""Values that like parts share, written once below the circuit."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import count

from sphline.draw.labels import letter, likeness, one_line, part_lines, settings, subscript
from sphline.draw.look import INK, VARYING, look
from sphline.draw.parts import Tree, leaves, mapped, phase
from sphline.draw.sketch import Sketch, literal, width

Note = tuple[list[str], str, str]  # the names of a bank's members, what they share, and its colour


def shared(trees: Sequence[Tree]) -> tuple[list[Tree], list[Note]]:
    """Leave each member of a bank its name and what sets it apart, and make a note of the rest."""
    parts = [part for tree in trees for part in leaves(tree)]
    alike = defaultdict(list)
    for part in parts:
        if look().values and letter(part.element):
            alike[likeness(part.element)].append(part)
    banks = [bank for bank in alike.values() if len(bank) >= (2 if bank[0].varying else 3)]
    labels = Counter(part.label for part in parts)
    symbols = [letter(bank[0].element) for bank in banks]
    taken = set(labels)
    # A phase of zero goes without saying, unless the part is one of several with different phases.
    timed = [
        part for part in parts if look().values and letter(part.element) and "duty" in settings(part.element)
    ]
    changed = {
        id(part): part._replace(lines=(*part.lines, "phase 0°"))
        for part in timed
        if phase(part) == 0 and any(phase(other) for other in timed)
    }
    notes = []
    for bank, symbol in zip(banks, symbols, strict=True):
        each = [settings(part.element) for part in bank]
        free = [name for name in each[0] if len({texts[name] for texts in each}) > 1]
        lines = part_lines(bank[0].element, free)
        numbers = count(int(symbols.count(symbol) > 1))
        name = next(n for n in (f"{symbol}{subscript(k) if k else ''}" for k in numbers) if n not in taken)
        taken.add(name)
        name += "(t)" * (bank[0].varying and bank[0].kind != "switch")
        # Switches need no name to tell them from the rest, unless there are others.
        every = bank[0].kind == "switch" and len(bank) == sum(part.kind == "switch" for part in parts)
        inside = Counter(part.label for part in bank)
        names, texts = [], []
        for part, own in zip(bank, each, strict=True):
            # A label can stand for the part in the note, unless something outside the bank has it too.
            titled = literal(part.label)
            unique = titled and inside[part.label] == labels[part.label]
            names.append("Switches" if every else " ".join(titled) if unique else name)
            texts.append((*titled, *([] if every or unique else [name]), *(own[key] for key in free)))
        room = max(map(width, texts))
        changed |= {id(p): p._replace(lines=text, room=room) for p, text in zip(bank, texts, strict=True)}
        value = one_line(lines).removeprefix(f"{symbol}(t) = ")
        value = f": {value}" if bank[0].kind in ("switch", "line") else f" = {value}"
        notes.append((list(dict.fromkeys(names)), value, VARYING if bank[0].varying else INK))
    return [mapped(tree, lambda part: changed.get(id(part), part)) for tree in trees], notes


def write_notes(sketch: Sketch, notes: Sequence[Note]) -> None:
    """Write the notes below the circuit, breaking a long list of names into lines."""
    left, room = sketch.left, max(sketch.right - sketch.left, 12.0)
    for k, (names, value, color) in enumerate(notes):
        lines = [""]
        for word in [*(f"{name}," for name in names[:-1]), names[-1] + value]:
            if lines[-1] and width([f"{lines[-1]} {word}"]) > room:
                lines.append(word)
            else:
                lines[-1] = f"{lines[-1]} {word}" if lines[-1] else word
        sketch.write(lines, complex(left, sketch.bottom - (0.05 if k else 0.4)), above=0, color=color)
