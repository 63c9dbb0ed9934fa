"""docs/format-outer.md in plain Python, and slow decoders to check the fast ones against."""

import numpy as np

MASK = 2**64 - 1


def draw(seed, index):
    z = (seed + (index + 1) * 0x9E3779B97F4A7C15) & MASK
    z = ((z ^ z >> 30) * 0xBF58476D1CE4E5B9) & MASK
    z = ((z ^ z >> 27) * 0x94D049BB133111EB) & MASK
    return (z ^ z >> 31) >> 32


def times(a, b, q):
    product = 0
    while b:
        product ^= a * (b & 1)
        a, b = a << 1, b >> 1
        if a & q:
            a ^= {2: 3, 4: 7, 16: 19}[q]
    return product


def ldpc_edges(n, k, q, profile):
    """The circulant's size and each edge's row, column, shift and coefficient."""
    low, high, share = profile
    size = max([1] + [2**i for i in range(10) if 32 * 2**i <= min(k, n - k)])
    rows, columns = -(-(n - k) // size), -(-k // size)
    edges = [(0, columns, 1 % size, 1), (rows // 2, columns, 0, 1)]
    edges += [(rows - 1, columns, 1 % size, 1)]
    for j in range(1, rows):
        edges += [(j - 1, columns + j, 0, 1), (j, columns + j, 0, 1)]
    ration = min(columns**3 // (3 * (columns + rows) ** 2), 2 * rows)
    for column in reversed(range(columns)):
        degree = low if column >= columns - ration else max(low, 3)
        if column < (columns * share + 128) // 256:
            degree = high
        for _ in range(min(degree, max(2, rows // 2))):
            e = len(edges)
            by_row = [[edge for edge in edges if edge[0] == row] for row in range(rows)]
            open_rows = [r for r in range(rows) if all(edge[1] != column for edge in by_row[r])]
            least = min(len(by_row[row]) for row in open_rows)
            emptiest = [row for row in open_rows if len(by_row[row]) == least]
            row = emptiest[draw(1, e) % len(emptiest)]
            levels = check_levels(edges, by_row, column, size)
            distances = [levels.get((row, z), np.inf) for z in range(size)]
            farthest = [z for z in range(size) if distances[z] == max(distances)]
            shift = -farthest[draw(2, e) % len(farthest)] % size
            edges.append((row, column, shift, 1 + draw(3, e) % (q - 1)))
    return size, edges


def check_levels(edges, by_row, root, size):
    by_column = {}
    for edge in edges:
        by_column.setdefault(edge[1], []).append(edge)

    def checks_of(column, z):
        return {(row, (z - shift) % size) for row, _, shift, _ in by_column.get(column, [])}

    levels, level, checks = {}, 0, checks_of(root, 0)
    while checks:
        levels |= dict.fromkeys(checks, level)
        if level > 0 and sum(len(by_row[row]) for row, _ in checks) > 1024:
            break
        symbols = {(c, (z + shift) % size) for r, z in checks for _, c, shift, _ in by_row[r]}
        checks = set().union(*(checks_of(*symbol) for symbol in symbols)) - set(levels)
        level += 1
    return levels


def ldpc_encode(message, n, q, profile):
    k = len(message)
    size, edges = ldpc_edges(n, k, q, profile)
    rows, columns = -(-(n - k) // size), -(-k // size)
    padded = list(message) + [0] * size
    sums = [[0] * size for _ in range(rows)]
    for row, column, shift, coefficient in edges:
        for z in range(size if column < columns else 0):
            sums[row][z] ^= times(coefficient, padded[column * size + (z + shift) % size], q)
    parity = [np.bitwise_xor.reduce(sums)]
    parity.append(sums[0] ^ np.roll(parity[0], -1))
    for j in range(1, rows - 1):
        parity.append(parity[j] ^ sums[j] ^ parity[0] * (j == rows // 2))
    return (list(message) + np.concatenate(parity).tolist())[:n]


def polar_free_positions(n, k, q):
    def erasures(values):
        half = len(values) // 2
        if not half:
            return values
        pairs = list(zip(values[:half], values[half:], strict=True))
        worse = [a + b - (a * b >> 31) for a, b in pairs]
        return erasures(worse) + erasures([a * b >> 31 for a, b in pairs])

    size = 1 << (n - 1).bit_length()
    erased = erasures([2**31 * 3 * (n - k) // (4 * n)] * n + [0] * (size - n))
    count = k + len(polar_crc([0] * k, n, q))
    return sorted(sorted(range(n), key=lambda i: (erased[i], -i))[:count])


def polar_crc(message, n, q):
    bits = q.bit_length() - 1
    width, polynomial = (24, 0x864CFB) if (n - len(message)) * bits >= 96 else (8, 0x07)
    register = 2**width - 1
    for bit in "".join(f"{symbol:0{bits}b}" for symbol in message):
        feedback = register >> (width - 1) ^ int(bit)
        register = (register << 1) % 2**width ^ polynomial * feedback
    return [register >> shift & q - 1 for shift in range(width - bits, -1, -bits)]


def polar_transform(u, alpha, q):
    if len(u) == 1:
        return list(u)
    left = polar_transform(u[: len(u) // 2], alpha, q)
    right = polar_transform(u[len(u) // 2 :], alpha, q)
    return [a ^ times(alpha, b, q) for a, b in zip(left, right, strict=True)] + right


def polar_encode(message, n, q):
    free = polar_free_positions(n, len(message), q)
    u, alpha = [0] * (1 << (n - 1).bit_length()), min(2, q - 1)
    shown = list(message) + polar_crc(message, n, q)
    for position, symbol in reversed(list(zip(free, shown, strict=True))):
        u[position] = symbol ^ polar_transform(u, alpha, q)[position]
    return polar_transform(u, alpha, q)[:n]


def layered_extrinsics(graph, probabilities, iterations):
    """Belief propagation check by check, with convolutions in place of transforms."""
    graph, q = graph.expanded(), probabilities.shape[1]
    values = np.arange(q)
    multiples = np.array([[times(a, b, q) for b in values] for a in values])
    messages, beliefs = np.ones((len(graph.rows), q)), probabilities.astype(float)
    for _ in range(iterations):
        for row in range(graph.num_checks):
            edges = np.flatnonzero(graph.rows == row)
            beliefs[graph.columns[edges]] /= messages[edges]
            for edge in edges:
                total = np.eye(q)[0]
                for other in edges[edges != edge]:
                    terms = multiples[graph.coefficients[other]]
                    total = total[values[:, None] ^ terms] @ beliefs[graph.columns[other]]
                messages[edge] = total[multiples[graph.coefficients[edge]]] / total.sum()
            beliefs[graph.columns[edges]] *= messages[edges]
    extrinsics = beliefs / probabilities
    return extrinsics / extrinsics.sum(axis=1, keepdims=True)


def noisy(codewords, q, erased, flipped, rng):
    """Probabilities after a symmetric channel with erasures."""
    errors = rng.integers(1, q, codewords.shape) * (rng.random(codewords.shape) < flipped)
    rows = np.where(np.eye(q), 1 - flipped, flipped / (q - 1))[codewords ^ errors]
    rows[rng.random(codewords.shape) < erased] = 1 / q
    return rows.astype(np.float32)
