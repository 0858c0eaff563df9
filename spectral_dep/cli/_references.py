"""The works that the reports cite."""

CHANGEPOINTS = (
    "Fontaine, Frostig and Ombao (2018). Modeling non-linear spectral domain dependence using "
    "copulas with applications to rat local field potentials. arXiv:1809.08785."
)
KERNEL_CHANGEPOINTS = (
    "Arlot, Celisse and Harchaoui (2019). A kernel multiple change-point algorithm via model "
    "selection. J Mach Learn Res 20."
)
SPECTRAL_COPULAS = "Fontaine, Frostig and Ombao (2018). arXiv:1809.09448."
FS_RATIO = (
    "Sundararajan, Frostig and Ombao (2020). Modeling spectral properties in stationary processes "
    "of varying dimensions with applications to brain local field potential signals. Entropy "
    "22:1375."
)
GRANGER = "Cekic, Grandjean and Renaud (2017). arXiv:1704.02778."
TIME_REVERSAL = "Haufe, Nikulin, Müller and Nolte (2013). NeuroImage 64:120."
CARDIOVASCULAR = (
    "Jovanovic, Skoric, Sarenac, Milutinovic-Smiljanic, Japundzic-Zigon and Bajic. Copula as a "
    "dynamic measure of cardiovascular signal interactions."
)
XBRS = (
    "Westerhof, Gisolf, Stok, Wesseling and Karemaker (2004). Time-domain cross-correlation "
    "baroreflex sensitivity: performance on the EUROBAVAR data set. J Hypertens 22:1371."
)
DETRENDING = (
    "Tarvainen, Ranta-aho and Karjalainen (2002). An advanced detrending method with application "
    "to HRV analysis. IEEE Trans Biomed Eng 49:172."
)
HOLM = "Holm (1979). A simple sequentially rejective multiple test procedure. Scand J Stat 6:65."
BARTLETT = (
    "Bartlett (1935). Some aspects of the time-correlation problem in regard to tests of "
    "significance. J R Stat Soc 98:536."
)
MARKOV = (
    "Rabiner (1989). A tutorial on hidden Markov models and selected applications in speech "
    "recognition. Proc IEEE 77:257."
)
