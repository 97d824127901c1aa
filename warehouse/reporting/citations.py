"""The papers that a report's methods cite: each one's name in the text, and its reference."""

CLAASSEN = "Claassen et al., 2019"
HIRSCH = "Hirsch et al., 2021"
KAPPENMAN = "Kappenman et al., 2021"
LUCK = "Luck et al., 2021"
PION_TONACHINI = "Pion-Tonachini et al., 2019"
RUIJTER = "Ruijter et al., 2018"
SITT = "Sitt et al., 2014"
SOKOLIUK = "Sokoliuk et al., 2021"
VAN_DER_LUBBE = "Van der Lubbe et al., 2016"

_REFERENCES = {
    CLAASSEN: "Detection of brain activation in unresponsive patients with acute brain injury. "
    "New England Journal of Medicine 380, 2497. doi:10.1056/NEJMoa1812757",
    HIRSCH: "American Clinical Neurophysiology Society's standardized critical care EEG "
    "terminology: 2021 version. Journal of Clinical Neurophysiology 38, 1. "
    "doi:10.1097/WNP.0000000000000806",
    KAPPENMAN: "ERP CORE: An open resource for human event-related potential research. "
    "NeuroImage 225, 117465. doi:10.1016/j.neuroimage.2020.117465",
    LUCK: "Standardized measurement error: A universal metric of data quality for averaged "
    "event-related potentials. Psychophysiology 58, e13793. doi:10.1111/psyp.13793",
    PION_TONACHINI: "ICLabel: An automated electroencephalographic independent component "
    "classifier, dataset, and website. NeuroImage 198, 181. doi:10.1016/j.neuroimage.2019.05.026",
    RUIJTER: "The prognostic value of discontinuous EEG patterns in postanoxic coma. "
    "Clinical Neurophysiology 129, 1534. doi:10.1016/j.clinph.2018.04.745",
    SITT: "Large scale screening of neural signatures of consciousness in patients in a vegetative "
    "or minimally conscious state. Brain 137, 2258. doi:10.1093/brain/awu141",
    SOKOLIUK: "Covert speech comprehension predicts recovery from acute unresponsive states. "
    "Annals of Neurology 89, 646. doi:10.1002/ana.25995",
    VAN_DER_LUBBE: "Two sides of the same coin: ERP and wavelet analyses of visual potentials "
    "evoked and induced by task-relevant faces. Advances in Cognitive Psychology",
}


def cited_in(text: str) -> list[str]:
    return [f"{name}. {reference}" for name, reference in _REFERENCES.items() if name in text]
