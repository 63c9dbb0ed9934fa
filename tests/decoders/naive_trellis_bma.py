"""Section IV-B of Srinivasavaradhan et al., with a dense matrix for each input of each section."""

import numpy as np


def trellis_bma(code, channel, reads, offset, betas):
    """Symbol probabilities, for a code in which every section takes a symbol."""
    sections, half = code.num_symbols, code.num_symbols // 2
    steps = [
        [_section(code, channel, read, offset, at) for at in range(sections)] for read in reads
    ]
    starts = [np.eye(len(own[0][0]))[0] for own in steps]
    ends = [np.tile(np.eye(len(read) + 1)[-1], code.num_states) for read in reads]
    front = _consensus(steps, starts, ends, half, betas)
    turned = [[step.transpose(0, 2, 1) for step in reversed(own)] for own in steps]
    return np.array(front + _consensus(turned, ends, starts, sections - half, betas)[::-1])


def _consensus(steps, near, far, count, betas):
    estimates = []
    for at in range(count):
        beliefs = []
        for own, current, rest in zip(steps, near, far, strict=True):
            for step in reversed(own[at + 1 :]):
                rest = step.sum(axis=0) @ rest
            beliefs.append(current @ own[at] @ rest**betas.backward)
        product = np.prod(beliefs, axis=0)
        estimates.append(product**betas.output / np.sum(product**betas.output))
        gammas = [own**betas.intrinsic * (product / own) ** betas.extrinsic for own in beliefs]
        near = [g @ (v @ own[at]) for g, v, own in zip(gammas, near, steps, strict=True)]
        near = [vector / vector.sum() for vector in near]
    return estimates


def _section(code, channel, read, offset, section):
    """(input, from, to), where a vertex is a code state and a position in the read."""
    next_state, output, starts, _ = code.trellis
    size = len(read) + 1
    inserted = np.linalg.inv(np.eye(size) - np.eye(size, k=1) * channel.insertion / 4)
    out = np.zeros((code.symbol_size, code.num_states, size, code.num_states, size))
    for (state, value), following in np.ndenumerate(next_state[section]):
        matrix = np.eye(size) * (following >= 0)
        for base in range(starts[section], starts[section + 1]):
            sent = (output[section, state, value, base - starts[section]] + offset[base]) % 4
            emitted = np.where(read == sent, channel.copy, channel.substitution / 3)
            matrix = matrix @ inserted @ (np.eye(size) * channel.deletion + np.diag(emitted, 1))
        out[value, state, :, following] += matrix
    return out.reshape(code.symbol_size, code.num_states * size, -1)
