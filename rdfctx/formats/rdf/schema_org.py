"""schema.org's JSON-LD context, which most JSON-LD on the web names.

That context maps every term into one namespace. All else that it says is which properties take an IRI or a date:
those whose range includes URL or Date, and not Text. The lists follow the vocabulary of January 2023, which is by
schema.org's sponsors, under CC BY-SA 3.0.
"""

import re
from typing import Any

from ...model.terms.vocabulary import OWL, RDF, RDFS, XSD

CONTEXT_URL = re.compile(r"https?://(www\.)?schema\.org(/|/docs/jsonldcontext\.json(ld)?)?#?", re.I)
_NAMESPACE = "http://schema.org/"

_TAKE_AN_IRI = """acquireLicensePage actionableFeedbackPolicy additionalType afterMedia archivedAt associatedDisease
beforeMedia benefitsSummaryUrl codeRepository colleague contentUrl correctionsPolicy discussionUrl
diseasePreventionInfo diseaseSpreadStatistics diversityPolicy diversityStaffingReport documentation downloadUrl
duringMedia embedUrl ethicsPolicy gameLocation gettingTestedInfo hasMap hasMolecularFunction healthPlanMarketingUrl
image inCodeSet inDefinedTermSet installUrl isBasedOn isBasedOnUrl isInvolvedInBiologicalProcess
isLocatedInSubcellularLocation isPartOf labelDetails layoutImage license logo mainEntityOfPage map maps masthead
merchantReturnLink missionCoveragePrioritiesPolicy newsUpdatesAndGuidelines noBylinesPolicy originalMediaLink
paymentUrl prescribingInfo publicTransportClosuresInfo publishingPrinciples quarantineGuidelines relatedLink
replyToUrl sameAs schoolClosuresInfo screenshot sdLicense season serviceUrl shippingSettingsLink significantLink
significantLinks speakable targetUrl thumbnailUrl tourBookingPage trackingUrl travelBans unnamedSourcesPolicy url
usageInfo verificationFactCheckingPolicy webFeed"""
_TAKE_A_DATE = """applicationDeadline applicationStartDate availabilityEnds availabilityStarts birthDate commentTime
dateCreated dateDeleted dateIssued dateModified datePosted datePublished dateRead dateVehicleFirstRegistered deathDate
dissolutionDate endDate exceptDate expectedArrivalFrom expectedArrivalUntil expires foundingDate guidelineDate
lastReviewed legislationDate legislationDateVersion merchantReturnDays modelDate orderDate paymentDueDate
previousStartDate priceValidUntil productionDate purchaseDate releaseDate scheduledPaymentDate sdDatePublished
startDate uploadDate validFrom validThrough validUntil vehicleModelDate"""
_PREFIXES = {
    "schema": _NAMESPACE,
    "owl": OWL.base,
    "rdf": RDF.base,
    "rdfs": RDFS.base,
    "xsd": XSD.base,
    "dc": "http://purl.org/dc/elements/1.1/",
    "dcat": "http://www.w3.org/ns/dcat#",
    "dct": "http://purl.org/dc/terms/",
    "dcterms": "http://purl.org/dc/terms/",
    "foaf": "http://xmlns.com/foaf/0.1/",
    "skos": "http://www.w3.org/2004/02/skos/core#",
    "void": "http://rdfs.org/ns/void#",
}


def schema_context(words: set[str]) -> dict[str, Any]:
    """The part of it that a document with these words can use. A large file may name it once for each record."""
    typed = dict.fromkeys(_TAKE_AN_IRI.split(), "@id") | dict.fromkeys(_TAKE_A_DATE.split(), _NAMESPACE + "Date")
    terms = {name: {"@id": _NAMESPACE + name, "@type": kind} for name, kind in typed.items() if name in words}
    prefixes = {name: base for name, base in _PREFIXES.items() if name in words or name == "schema"}
    return {"@vocab": _NAMESPACE, "id": "@id", "type": "@type", **prefixes, **terms}
