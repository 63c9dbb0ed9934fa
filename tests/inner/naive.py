"""Plain encoders that follow docs/format-inner.md and use no trellis."""

from dnacode.core import splitmix


def to_bits(symbols, width):
    return [symbol >> shift & 1 for symbol in symbols for shift in reversed(range(width))]


def to_letters(bits, alphabet):
    if alphabet == 2:
        return bits
    return [2 * high + low for high, low in zip(bits[::2], bits[1::2], strict=True)]


def polynomial(generators, bits, length, alphabet):
    memory = max(generators).bit_length() - 1
    register, out = 0, []
    for bit in bits + [0] * 2 * length:
        register = register >> 1 | bit << memory
        out += [(register & generator).bit_count() % 2 for generator in generators]
    return to_letters(out[: length * alphabet // 2], alphabet)


def punctured(rate, memory, symbols, length, alphabet):
    taps = [1, 1, 2, 1, 1, 3, 1, 2, 2] if alphabet == 4 else [1, 1, 0, 1, 1, 1, 0, 0, 1]
    product = [[0, 0, 0, 0], [0, 1, 2, 3], [0, 2, 3, 1], [0, 3, 1, 2]]
    out = []
    for index, symbol in enumerate(symbols):
        out.append(symbol)
        if len(out) < min(length, (index + 1) * rate[1] // rate[0]):
            parity = 0
            for back in range(min(memory, index) + 1):
                parity ^= product[taps[back]][symbols[index - back]]
            out.append(parity)
    return out


def blocks(codebooks, shuffled, symbols, length):
    book, out = 0, []
    for index, symbol in enumerate(symbols):
        out += list(codebooks[book][symbol])
        skip = int(splitmix.draw(0x54564331, index)) % (len(codebooks) - 1) if shuffled else 0
        book = (book + 1 + skip) % len(codebooks)
    return out + [0] * (length - len(out))
