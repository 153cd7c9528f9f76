"""Share the encoder's budget of texts among the right languages."""

from hetann_spark.stages.encoder.documents import CorpusEncoder, all_fit
from hetann_spark.stages.features import Featurised
from hetann_spark.stages.languages import ByLanguage, space_of
from hetann_spark.stages.run import Run


def share_budget(run: Run, features: ByLanguage[Featurised]) -> ByLanguage[CorpusEncoder]:
    """By their documents, unless it pays for all. A language with an empty side gets no encoder."""
    if (encoding := run.encoding) is None:
        return {}
    each = list(features.values())
    sizes = [one.corpus.documents for one in each]
    sides = [each[0].sides[0], *(one.sides[1] for one in each)]
    fits = sizes[0][0] + sum(right for _, right in sizes) <= encoding.budget
    fits = fits and run.space.checkpoint_value("fits", lambda: all_fit(encoding, sides))
    encoders = {}
    for language, one in features.items():
        if min(one.corpus.documents):
            share = 1 if fits else sum(one.corpus.documents) / sum(map(sum, sizes))
            space, room = space_of(run.space, features, language), int(share * encoding.budget)
            encoders[language] = CorpusEncoder(space, one.corpus, one.sides, encoding, room, fits)
    return encoders
