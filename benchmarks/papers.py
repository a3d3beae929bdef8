"""The overall accuracies (%) that the papers print, and their settings."""

PAVIA_ATTRIBUTES = {
    "area": {"area": "100 500 1000 5000"},
    "inertia": {"inertia": "0.2 0.3 0.4 0.5"},
    "all four": {
        "area": "100 500 1000 5000",
        "std": "20 30 40 50",
        "inertia": "0.2 0.3 0.4 0.5",
        "diagonal": "10 25 50 100",
    },
}

# The LFAP article, Table III: (random forest, SVM) for area, inertia, all four.
LFAP_COMPONENTS = (70.70, 75.79)
LFAP_TABLE = {
    "EAP": ((90.09, 92.20), (80.52, 92.69), (89.08, 91.45)),
    "EHAP 5": ((90.13, 89.57), (89.87, 91.75), (91.77, 92.79)),
    "EHAP 7": ((91.32, 91.01), (90.42, 91.68), (91.78, 91.57)),
    "EHAP 9": ((89.84, 90.76), (89.99, 90.53), (90.87, 90.55)),
    "ELFAP": ((92.15, 96.28), (91.72, 93.15), (92.13, 94.71)),
    "ESDAP": ((92.45, 89.69), (86.01, 91.75), (92.39, 92.22)),
    "EHSDAP 5": ((95.08, 94.99), (85.19, 83.32), (93.12, 94.91)),
    "EHSDAP 7": ((93.70, 93.68), (88.76, 88.47), (93.98, 93.91)),
    "EHSDAP 9": ((94.53, 96.12), (88.29, 87.02), (93.45, 94.97)),
    "ELFSDAP": ((95.13, 98.01), (90.14, 94.92), (94.27, 97.79)),
}

FP_AREAS = "770 1538 2307 3076 3846 4615 5384 6153 6923 7692 8461 9230 10000 10769"
FP_ATTRIBUTES = {
    "area": {"area": FP_AREAS},
    "inertia": {"inertia": "0.2 0.3 0.4 0.5"},
    "both": {"area": FP_AREAS, "inertia": "0.2 0.3 0.4 0.5"},
}

# Feature profiles, Table II: for area, inertia, both. No feature is the plain EAP.
FP_TABLE = {
    "": (93.09, 78.83, 93.34),
    "mean": (93.32, 83.82, 94.22),
    "std": (94.50, 85.20, 94.63),
    "area": (86.82, 78.21, 85.11),
    "mean std": (96.51, 87.70, 97.06),
    "std area": (95.42, 84.76, 96.38),
    "mean std area": (96.69, 88.21, 97.01),
}

EMAP = {"area": "50:500:50", "std": "2.5%:20%:2.5%", "repeat_original": False}
PERCENTS = (5, 10, 15)

# EMAP on kernel principal components, Tables II and I: random forest, then SVM, at each percentage.
KPCA_TABLE = {
    "Hyperspectral": ((69.84, 75.38, 77.70), (75.60, 81.95, 84.46)),
    "RGB": ((44.27, 46.17, 47.05), (48.33, 49.63, 49.86)),
    "EMAP": ((80.93, 84.78, 86.46), (79.63, 83.71, 85.89)),
    "KPCA 1.0": ((44.62, 45.95, 46.30), (47.97, 49.50, 49.89)),
    "KPCA 1.5": ((44.36, 45.83, 46.24), (48.83, 49.59, 49.95)),
    "KPCA 2.0": ((44.95, 46.45, 46.81), (48.25, 49.25, 49.70)),
    "EMAP on KPCA 1.0": ((88.65, 92.67, 94.25), (62.75, 74.45, 77.32)),
    "EMAP on KPCA 1.5": ((88.74, 92.65, 93.96), (63.86, 73.91, 77.34)),
    "EMAP on KPCA 2.0": ((88.25, 92.26, 93.90), (61.40, 71.62, 77.86)),
}

TEXTURE_ATTRIBUTES = {
    "area": "100 500 1000 5000",
    "std": "20 30 40 50",
    "inertia": "0.2 0.3 0.4 0.5",
}

# Attribute profiles on derived textural features, Table I, Brodatz.
TEXTURE_TABLE = {
    "AP": 72.97,
    "SDAP": 74.25,
    "HSDAP 5": 78.04,
    "HSDAP 7": 75.38,
    "LFSDAP": 83.98,
    "GLCM 15": 79.60,
    "GLCM 25": 81.66,
    "Gabor 15": 73.24,
    "Gabor 25": 78.93,
    "SDAP + GLCM 15": 84.28,
    "SDAP + GLCM 25": 86.60,
    "SDAP + Gabor 15": 80.66,
    "SDAP + Gabor 25": 84.24,
    "SDAP on GLCM": 91.92,
    "SDAP on homogeneity": 88.38,
    "SDAP on correlation": 90.53,
    "SDAP on GLCM, PCA": 92.60,
    "SDAP on homogeneity, PCA": 89.42,
    "SDAP on correlation, PCA": 90.63,
}
