"""Writes the DCC of another laboratory, in the layout of PTB and with no code of ohmd."""


def real(value, unit, U=None, k=2, p=0.95, label=None):
    expanded = (
        f"<si:expandedUnc><si:uncertainty>{U}</si:uncertainty><si:coverageFactor>{k}"
        f"</si:coverageFactor><si:coverageProbability>{p}</si:coverageProbability></si:expandedUnc>"
    )
    return (
        f"<si:real>{f'<si:label>{label}</si:label>' if label else ''}<si:value>{value}</si:value>"
        f"<si:unit>{unit}</si:unit>{expanded if U else ''}</si:real>"
    )


def name(text):
    return f'<dcc:name><dcc:content lang="en">{text}</dcc:content></dcc:name>'


def quantity(content, kind=None):
    return f"""<dcc:quantity{f' refType="{kind}"' if kind else ""}>{content}</dcc:quantity>"""


def condition(text, *reals):
    data = "".join(map(quantity, reals))
    return (
        f"<dcc:influenceCondition>{name(text)}<dcc:data>{data}</dcc:data></dcc:influenceCondition>"
    )


def item(serial="S-1", model="Type 5685 A"):
    return (
        f"<dcc:item>{name('Standard resistor')}<dcc:model>{model}</dcc:model><dcc:identifications>"
        f"<dcc:identification><dcc:issuer>customer</dcc:issuer><dcc:value>77</dcc:value>"
        f"{name('Inventory no.')}</dcc:identification><dcc:identification><dcc:issuer>manufacturer"
        f"</dcc:issuer><dcc:value>{serial}</dcc:value>{name('Serial no.')}</dcc:identification>"
        "</dcc:identifications></dcc:item>"
    )


VALUE = quantity(real("0.10000013", r"\kilo\ohm", "7e-9"), "basic_measuredValue")


def dcc(results=VALUE, *, items=None, conditions="", days=("2021-01-10", "2021-01-20"), kind=""):
    return f"""<?xml version="1.0" encoding="utf-8"?>
<dcc:digitalCalibrationCertificate xmlns:dcc="https://ptb.de/dcc" xmlns:si="https://ptb.de/si"
    schemaVersion="3.1.1">
<dcc:administrativeData>
  <dcc:coreData><dcc:uniqueIdentifier>N 2.1-{days[0][:4]}</dcc:uniqueIdentifier>
    <dcc:beginPerformanceDate>{days[0]}</dcc:beginPerformanceDate>
    <dcc:endPerformanceDate>{days[1]}</dcc:endPerformanceDate></dcc:coreData>
  <dcc:items>{item() if items is None else items}</dcc:items>
  <dcc:calibrationLaboratory><dcc:contact>{name("Institut für Maße")}</dcc:contact>
  </dcc:calibrationLaboratory>
  <dcc:customer>{name("Test Lab")}</dcc:customer>
</dcc:administrativeData>
<dcc:measurementResults><dcc:measurementResult>{name("Results")}
  <dcc:influenceConditions>{conditions}</dcc:influenceConditions>
  <dcc:results><dcc:result refType="{kind}">{name("Result")}<dcc:data>{results}</dcc:data>
  </dcc:result></dcc:results>
</dcc:measurementResult></dcc:measurementResults>
</dcc:digitalCalibrationCertificate>
"""
