"""What library preparation and storage do to molecules, as plain operations on text."""

import random

ADAPTER = "CCTGTACTTCGTTCAGTTACGTATTGCT"
READ_THROUGH = "AGATCGGAAGAGCACACGTCTGAACTCCAGTCAC"
ERRORS = {"illumina": (0, 0.0003, 0.003), "nanopore": (0.017, 0.021, 0.02)}

_COMPLEMENTS = str.maketrans("ACGT", "TGCA")


def turned(text):
    return text.translate(_COMPLEMENTS)[::-1]


class Library:
    """Each method gives the reads of one kind of run: a list, or two lists of mates."""

    def __init__(self, strands, errors, coverage, primer_length=0, seed=0):
        self.rng, self.rates = random.Random(seed), ERRORS.get(errors, errors)
        self.strands, self.coverage, self.primer_length = strands, coverage, primer_length

    def bases(self, count, letters="ACGT"):
        return "".join(self.rng.choices(letters, k=count))

    def read(self, text):
        insertion, deletion, _ = self.rates
        total, parts, done = sum(self.rates), [], 0
        while total and (at := done + int(self.rng.expovariate(total))) < len(text):
            draw = self.rng.random() * total
            other = self.bases(1, "ACGT".replace(text[at], ""))
            edit = self.bases(1) + text[at] if draw < insertion else other
            parts += [text[done:at], "" if insertion <= draw < insertion + deletion else edit]
            done = at + 1
        return "".join(parts) + text[done:]

    def molecules(self, times=1, both_ways=True):
        picks = self.rng.choices(self.strands, k=round(times * self.coverage * len(self.strands)))
        return [turned(s) if both_ways and self.rng.random() < 0.5 else s for s in picks]

    def reads(self, texts):
        return [self.read(text) for text in texts]

    def whole(self):
        return self.reads(self.molecules())

    def cropped(self, start, end):
        """By so many bases of the insert, or of the primers if negative."""
        start, end = max(self.primer_length + start, 0), max(self.primer_length + end, 0)
        return [read[start : len(read) - end] for read in self.whole()]

    def ragged(self, most=30):
        ends = lambda: self.rng.randint(0, most)  # noqa: E731
        return self.reads(m[ends() : len(m) - ends()] for m in self.molecules(1.5))

    def overhanging(self, most=30):
        junk = lambda: self.bases(self.rng.randint(0, most))  # noqa: E731
        return self.reads(junk() + m + junk() for m in self.molecules())

    def with_umis(self, start=12, end=8):
        return self.reads(self.bases(start) + m + self.bases(end) for m in self.molecules())

    def barcoded(self, count=5, molecules=None):
        fronts = [ADAPTER + "AAGGTTAA" + self.bases(24) + "CAGCACCT" for _ in range(count)]
        texts = []
        for molecule in molecules or self.molecules():
            front = self.rng.choice(fronts)
            back = turned(front)[: self.rng.randint(35, 65)]
            texts.append(front[self.rng.randint(0, 12) :] + molecule + back)
        return self.reads(texts)

    def inline_barcodes(self, count=24):
        codes = [self.bases(self.rng.randint(6, 12)) for _ in range(count)]
        return self.reads(self.rng.choice(codes) + m for m in self.molecules())

    def among_others(self):
        """A genome, an amplicon and another codec's pool, each with as many reads as ours."""
        ours, genome = self.molecules(), self.bases(40_000)
        head, tail, amplicon = self.bases(20), self.bases(20), self.bases(230)
        size = max(len(ours[0]) - 40, 60)
        theirs = [head + self.bases(size) + tail for _ in range(300)]
        starts = self.rng.choices(range(39_000), k=len(ours))
        others = [genome[at : at + self.rng.randint(80, 900)] for at in starts]
        others += self.rng.choices(theirs, k=len(ours)) + [amplicon] * len(ours)
        others = [turned(m) if self.rng.random() < 0.5 else m for m in others]
        return self.barcoded(4, self.rng.sample(ours + others, len(ours + others)))

    def fused(self, most=20, adapter=ADAPTER):
        molecules, texts = self.molecules(), []
        while molecules:
            count = self.rng.randint(most // 2, most)
            texts.append(adapter + "".join(molecules[:count]))
            del molecules[:count]
        return self.reads(texts)

    def rolled(self):
        texts = []
        for molecule in self.molecules(0.5):
            start = self.rng.randrange(len(molecule))
            texts.append(
                (molecule * 9)[start : start + self.rng.randint(3, 7) * len(molecule) + 31]
            )
        return self.reads(texts)

    def single_end(self, share=0.75, both_ways=True):
        molecules = self.molecules(1.5, both_ways)
        return self.reads(m[: round(share * len(m))] for m in molecules)

    def mates(self, share=0.75):
        molecules, size = self.molecules(), round(share * len(self.strands[0]))
        return [self.reads(way(m)[:size] for m in molecules) for way in (str, turned)]

    def unpaired_mates(self):
        firsts, seconds = self.mates()
        return self.rng.sample(firsts + seconds, 2 * len(firsts))

    def joined_mates(self, spacer="", way=turned, share=0.75):
        return [a + spacer + way(b) for a, b in zip(*self.mates(share), strict=True)]

    def broken(self, breaks=0.012, tail=7):
        pieces = []
        for molecule in self.molecules(2):
            at = 0
            while at < len(molecule):
                size = int(self.rng.expovariate(breaks))
                pieces += [molecule[at : at + size]] * (min(size, len(molecule) - at) >= 30)
                at += size + 1
        return self.reads(piece + self.bases(tail, "CT") for piece in pieces)

    def with_chimeras(self, share=0.15):
        texts = self.molecules()
        for at in range(round(share * len(texts))):
            cut = self.rng.randrange(len(texts[at]))
            texts[at] = texts[at][:cut] + self.rng.choice(texts)[cut:]
        return self.reads(texts)
