"""Looking ahead: the likelihood of the rest of each read, given only the code and the priors.

This is the backward pass of a single read, with the bases taken as independent of one another. It
ranks unfinished hypotheses and cancels out of finished ones, so it may be rough.
"""

from dnacode.channel.forward import MARGIN, ODDS, OPEN_END
from dnacode.channel.tables import CALM_COPY, MISREAD, Floats
from dnacode.core.jit import borrowing
from dnacode.core.sequences import Bases
from dnacode.core.simd.lanes import LANES, splat
from dnacode.core.simd.windows import down1_from, load_at, pointer, store_at, totals, where_zero
from dnacode.decoders.beam.state import Guide, Settings
from dnacode.inner.code import Trellis

_LEAST = 1e-12


@borrowing
def base_chances(
    trellis: Trellis, offset: Bases, priors: Floats, alphabet: int, guide: Guide
) -> None:
    """Fill `guide.bases` by a forward pass over the code alone."""
    bases, states = guide.bases, guide.states
    for place in range(len(bases)):
        for base in range(4):
            bases[place, base] = 1e-4 if base < alphabet else 0
    for state in range(states.shape[1]):
        states[0, state] = state == 0
    for section in range(len(trellis.symbol)):
        now, symbol, first = section % 2, trellis.symbol[section], trellis.starts[section]
        total = 1e-30
        for state in range(states.shape[1]):
            total += states[now, state]
            states[1 - now, state] = 0
        for state in range(states.shape[1]):
            for value in range(trellis.next_state.shape[2]):
                following = trellis.next_state[section, state, value]
                if following < 0:
                    continue
                chance = states[now, state] / total * (priors[symbol, value] if symbol >= 0 else 1)
                states[1 - now, following] += chance
                for place in range(first, trellis.starts[section + 1]):
                    base = trellis.output[section, state, value, place - first] + offset[place]
                    bases[place, base & (alphabet - 1)] += chance


@borrowing
def look_ahead(guide: Guide, reads: int, alphabet: int, settings: Settings) -> None:
    """Fill `guide.backward`, whose column `origin + drift` is for `place + drift` bases used."""
    length, columns = len(guide.bases) - 1, guide.backward.shape[2]
    origin, stride = columns // 2, guide.emissions.shape[2]
    backward, emissions = pointer(guide.backward), pointer(guide.emissions)
    for read in range(reads):
        _fill_emissions(guide, read, alphabet, settings)
        guide.astray[length, read] = 1
        for column in range(columns):
            spare = guide.lengths[read] - (length + column - origin)
            fits = settings.insertion**spare if 0 <= spare < 3 else 0.0
            fits = 1.0 if guide.lengths[read] == OPEN_END else fits
            guide.backward[length, read, column] = fits + settings.hazard
    deletion, insertion = splat(settings.deletion), splat(settings.insertion)
    for place in range(length - 1, -1, -1):
        a, c = splat(guide.bases[place, 0]), splat(guide.bases[place, 1])
        g, t = splat(guide.bases[place, 2]), splat(guide.bases[place, 3])
        for read in range(reads):
            row = (place * guide.backward.shape[1] + read) * columns
            later = row + guide.backward.shape[1] * columns
            every = splat(0)
            for column in range(LANES, columns - LANES, LANES):
                every += load_at(backward, later + column)
            scale = 1 / (totals(every, every, every, every)[0] + _LEAST)
            guide.astray[place, read] = max(guide.astray[place + 1, read] * scale, _LEAST)
            floor = splat(settings.hazard * guide.astray[place, read] + 1e-18)
            store_at(backward, row, floor)
            store_at(backward, row + columns - LANES, floor)
            above = splat(0)
            for column in range(columns - 2 * LANES, 0, -LANES):
                at = read * 4 * stride + place + column
                here = load_at(backward, later + column) * (
                    a * load_at(emissions, at)
                    + c * load_at(emissions, at + stride)
                    + g * load_at(emissions, at + 2 * stride)
                    + t * load_at(emissions, at + 3 * stride)
                )
                late, skipped = down1_from(here, above), load_at(backward, later + column - 1)
                rest, above = here + insertion * late + deletion * skipped, here
                store_at(backward, row + column, rest * splat(scale) + floor)


@borrowing
def _fill_emissions(guide: Guide, read: int, alphabet: int, settings: Settings) -> None:
    """Fill in the weight of each place of a read, for each base that may have been sent.

    Place `j` of the read goes to column `origin + j`, to line up with `guide.backward`.
    """
    tracks, stride = pointer(guide.tracks), guide.tracks.shape[2]
    emissions, origin = pointer(guide.emissions), guide.backward.shape[2] // 2
    copy = splat(1 - settings.insertion - settings.deletion - settings.substitution)
    swap = splat(settings.substitution / (alphabet - 1))
    for place in range(0, stride - MARGIN - LANES, LANES):
        at = read * guide.tracks.shape[1] * stride + MARGIN + place
        same = copy * load_at(tracks, at + (ODDS + CALM_COPY) * stride)
        other = swap * load_at(tracks, at + (ODDS + MISREAD) * stride)
        for base in range(4):
            target = (read * 4 + base) * guide.emissions.shape[2] + origin + place
            store_at(
                emissions, target, where_zero(load_at(tracks, at + base * stride), same, other)
            )
