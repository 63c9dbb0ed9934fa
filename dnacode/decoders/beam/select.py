"""Which hypotheses go on: choosing among the children, and merging those that have converged."""

import numpy as np

from dnacode.channel.forward import CENTRE
from dnacode.channel.tables import Floats
from dnacode.core.jit import inline, spliced
from dnacode.core.sequences import Bases
from dnacode.core.simd.lanes import LANES, splat
from dnacode.core.simd.windows import load_at, pointer, store_at
from dnacode.decoders.beam.state import BINS, GROUPS, MIX, WINDOW, Beam, Guide, Lattice, Settings
from dnacode.inner.code import Trellis

# A candidate packs its parent's slot, its input, its group and its base into one integer.
_SLOT, _INPUT, _GROUP = 22, 6, 2


@spliced
def choose_children(
    trellis: Trellis,
    offset: Bases,
    log_priors: Floats,
    beam: Beam,
    lattice: Lattice,
    settings: Settings,
    alphabet: int,
    reads: int,
    exponent: float,
    section: int,
    place: int,
) -> None:
    """Make the edges that write base `place`, from the best children of the nodes before it."""
    width, (_, num_states, values, widest) = len(beam.keys), trellis.output.shape
    old, new, row = place % 2 * width, (1 - place % 2) * width, place * width
    within, closes = place - trellis.starts[section], place + 1 == trellis.starts[section + 1]
    priors, added = pointer(log_priors), offset[place]
    prior = (trellis.symbol[section] + 1 if within == 0 else 0) * values  # row 0 is all zeros
    next_states, outputs = pointer(trellis.next_state), pointer(trellis.output)
    nodes, inputs, weights = (
        pointer(lattice.nodes),
        pointer(lattice.inputs),
        pointer(lattice.weights),
    )
    states, histories, outlooks = (
        pointer(beam.states),
        pointer(beam.histories),
        pointer(beam.outlooks),
    )
    candidates, lags, leaders = pointer(beam.candidates), pointer(beam.lags), pointer(beam.leaders)
    children, power, found = pointer(lattice.children), np.float32(exponent), 0
    store_at(leaders, 0, splat(-np.inf))
    for slot in range(lattice.counts[place]):
        if nodes[row + slot] != slot:
            continue
        edges = (section * num_states + states[old + slot]) * values
        group = (
            int(beam.offsets[slot] / np.float32(max(reads, 1)) + np.float32(GROUPS + 0.5)) % GROUPS
        )
        leader, taken = leaders[group], inputs[row + slot]
        for value in range(taken if within else 0, taken + 1 if within else values):
            base = (outputs[(edges + value) * widest + within] + added) & (alphabet - 1)
            score = weights[row + slot] + priors[prior + value]
            score += power * _rough_log(outlooks[4 * slot + base])
            allowed = next_states[edges + value] >= 0
            score = score if allowed else np.float32(-np.inf)
            children[(row + slot) * values + value] = lags[found] = score
            candidates[found] = slot << _SLOT | value << _INPUT | group << _GROUP | base
            leader = max(leader, score)
            found += allowed
        leaders[group] = leader

    margin = settings.margin + settings.margin_per_read * reads * exponent
    count = _keep_best(beam, lattice, place, found, margin, settings.drift_discount)
    lattice.counts[place + 1] = count
    parents, keys = pointer(lattice.parents), pointer(beam.keys)
    recent = (1 << 2 * (settings.memory if reads > 1 else settings.lone_memory)) - 1
    for edge in range(count):
        slot, value = candidates[edge] >> _SLOT, candidates[edge] >> _INPUT & 0xFFFF
        parents[row + width + edge], inputs[row + width + edge] = slot, value
        weights[row + width + edge] = weights[row + slot] + priors[prior + value]
        history = histories[new + edge] = histories[old + slot] << 2 | candidates[edge] & 3
        state = states[old + slot]
        if closes:
            state, value = next_states[(section * num_states + state) * values + value], 0
        states[new + edge] = state
        keys[edge] = ((state * values + value) * MIX + (history & recent)) * MIX


@inline
def _keep_best(
    beam: Beam, lattice: Lattice, place: int, found: int, margin: float, discount: float
) -> int:
    """Move the candidates that are within `margin`, and fit the beam, to the front; count them.

    Candidates that align the reads another way are forgiven part of their lag: whether the length
    will come out right is known only at the end.
    """
    candidates, lags, leaders = pointer(beam.candidates), pointer(beam.lags), pointer(beam.leaders)
    tally, best, width = pointer(beam.tally), np.float32(-np.inf), len(beam.keys)
    for group in range(GROUPS):
        best = max(best, leaders[group])
    per_bin, kept = np.float32(BINS / margin), 0
    for index in range(found):
        leader = leaders[candidates[index] >> _GROUP & GROUPS - 1]
        lag = (leader - lags[index] + np.float32(discount) * (best - leader)) * per_bin
        candidates[kept], lags[kept] = candidates[index], lag
        kept += lag < BINS
    lattice.leads[place], lattice.cuts[place] = best, margin
    if kept <= width:
        return kept
    for level in range(BINS):
        tally[level] = 0
    for index in range(kept):
        tally[int(lags[index])] += 1
    last, room = 0, width
    while tally[last] < room:
        room -= tally[last]
        last += 1
    lattice.cuts[place], count = last / per_bin, 0
    for index in range(kept):
        level = int(lags[index])
        candidates[count] = candidates[index]
        room -= level == last
        count += (level < last) | ((level == last) & (room >= 0))
    return count


@spliced
def merge_edges(
    guide: Guide, beam: Beam, lattice: Lattice, reads: int, exponent: float, place: int
) -> None:
    """Weigh the new edges, and join those with the same state, last bases and places in the reads.

    A node's windows are the weighted mean of its edges'. That is exact where they differ only in
    scale, which they nearly do once the bases that told them apart lie some way back.
    """
    count, width = lattice.counts[place + 1], len(beam.keys)
    row, side = (place + 1) * width, (1 - place % 2) * len(beam.drifts) * width
    nodes, shares, weights = (
        pointer(lattice.nodes),
        pointer(lattice.shares),
        pointer(lattice.weights),
    )
    windows, strays, outlooks = pointer(beam.windows), pointer(beam.astray), pointer(beam.outlooks)
    keys, table, gains = pointer(beam.keys), pointer(beam.table), pointer(lattice.gains)
    sums, mask = pointer(beam.growth), 15  # weights as multiples of a node's own edge; all are one
    while mask < 4 * count:
        mask = 2 * mask + 1
    for index in range(mask + 1):
        table[index] = -1
    top, best = np.float32(-np.inf), 0
    for slot in range(count):
        weight = weights[row + slot] = (
            weights[row + slot] + np.float32(exponent) * gains[row + slot]
        )
        top, best = max(top, weight), slot if weight > top else best
    lattice.scales[place + 1] = top
    for slot in range(count):
        weights[row + slot] -= top
        index = keys[slot] * MIX >> 40 & mask
        while table[index] >= 0 and keys[table[index]] != keys[slot]:
            index = (index + 1) & mask
        if table[index] < 0:
            table[index] = nodes[row + slot] = slot
            continue
        node = nodes[row + slot] = table[index]
        lead = weights[row + slot] - weights[row + node]
        odds = np.exp(min(lead, np.float32(80)))
        add = np.float32(odds / (sums[node] + odds))
        keep = np.float32(sums[node] / (sums[node] + odds))
        if add > keep:
            beam.histories[1 - place % 2, node] = beam.histories[1 - place % 2, slot]
        sums[slot], sums[node] = odds, sums[node] + odds
        for base in range(4):
            outlooks[4 * node + base] = (
                keep * outlooks[4 * node + base] + add * outlooks[4 * slot + base]
            )
        for read in range(reads):
            mine, its = side + read * width + slot, side + read * width + node
            strays[its] = keep * strays[its] + add * strays[mine]
            for lane in range(0, WINDOW, LANES):
                kept = load_at(windows, its * WINDOW + lane) * splat(keep)
                added = load_at(windows, mine * WINDOW + lane) * splat(add)
                store_at(windows, its * WINDOW + lane, kept + added)
    for slot in range(count):
        node = nodes[row + slot]
        shares[row + slot] = (1 if node == slot else sums[slot]) / sums[node]
        if node == slot and sums[slot] > 1:
            weights[row + slot] += np.log(np.float32(sums[slot]))

    reach = guide.backward.shape[2] // 2 - LANES
    for read in range(reads):
        lane, drift = beam.lanes[read, best], beam.drifts[read]
        later = lane > CENTRE + 1.5 and drift + LANES < reach
        beam.shifts[read] = 1 if later else -1 if lane < CENTRE - 1 and drift > -reach else 0


@inline
def _rough_log(value: float) -> np.float32:
    """Approximate the logarithm to within 0.03, from the bits of the number.

    It only ranks children and estimates their loss.
    """
    bits = np.float64(value).view(np.int64) - (1023 << 52)
    return np.float32(bits) * np.float32(np.log(2) / 2.0**52) + np.float32(0.03)
