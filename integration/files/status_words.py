"""What a word in a status column means, in English, German, French and Spanish."""

import re
import unicodedata

from integration.files.hints import Treatment


def _set(*lines: str) -> frozenset[str]:
    return frozenset(" ".join(lines).split())


_HELD = _set(
    "hold held onhold qahold quarantine quarantined blocked block locked suspended stopped stop",
    "paused restricted rejected reject failed recalled expired oos unreleased unapproved lkd",
    "gesperrt sperre sperr qsperre sperrbestand quarantane quarantaene blockiert angehalten",
    "gestoppt pausiert zuruckgestellt zurueckgestellt abgelehnt zuruckgewiesen zurueckgewiesen",
    "quarantaine bloque blocage suspendu retenu arrete rejete refuse perime",
    "cuarentena bloqueado bloqueo retenido retencion suspendido detenido pausado parado",
    "rechazado caducado",
)
_CANCELLED = _set(
    "cancelled canceled cancel cancellation void voided deleted withdrawn obsolete scrapped",
    "aborted discarded dlfl storniert storno geloscht geloescht abgebrochen annulliert verworfen",
    "zuruckgezogen zurueckgezogen verschrottet lovm annule annulation supprime abandonne",
    "cancelado anulado eliminado borrado desechado",
)
_DONE = _set(
    "done complete completed finished closed ended filled made produced shipped delivered",
    "fulfilled archived teco clsd dlv erledigt fertig fertiggestellt abgeschlossen beendet",
    "geschlossen abgefullt abgefuellt geliefert versandt tabg abgs termine fini fait acheve",
    "cloture clos livre expedie solde terminado completado completo finalizado cerrado hecho",
    "entregado enviado",
)
_RELEASED = _set(
    "released approved unrestricted rel freigegeben frei genehmigt libere approuve valide lance",
    "liberado aprobado",
)
_OPEN = _set(
    "open new planned scheduled ready firm firmed active ok created confirmed available started",
    "running progress process crtd offen neu geplant bereit aktiv eroffnet angelegt gestartet",
    "arbeit bearbeitung ouvert nouveau planifie pret actif cours cree abierto nuevo planificado",
    "programado listo activo curso proceso creado",
)
_NOT = _set("not no non nicht kein keine pas sin")
_AWAITED = _set("awaiting pending wartet attente espera pendiente")
_RELEASE = _set("release approval freigabe liberation liberacion")
# Beside these, a stop word may say the opposite, or speak of a part: "hold lifted".
_UNDOING = _NOT | _set(
    "lifted removed cleared ended off from out after partial partially partly aufgehoben aus",
    "teilweise leve sortie hors fin partiellement levantado fuera parcialmente",
)
_FILLERS = _set(
    "lot batch order qa qc technically fully on in is for charge auftrag technisch auf en de",
    "ordre lote orden",
)
_KNOWN = _HELD | _CANCELLED | _DONE | _RELEASED | _OPEN | _UNDOING | _AWAITED


def words_of(text: str) -> list[str]:
    """Without case, accents, digits or punctuation."""
    plain = unicodedata.normalize("NFKD", text).casefold()
    return re.findall(r"[^\W\d_]+", "".join(c for c in plain if not unicodedata.combining(c)))


def meaning(text: str) -> Treatment | None:
    """None if it is not known."""
    words = {_masculine(word) for word in words_of(text)} - _FILLERS
    if words & _NOT and words & _RELEASED:
        return "hold"
    if (words & _AWAITED and words & _RELEASE) or words in ({"attente"}, {"espera"}):
        return "hold"  # "en attente" and "en espera" are what "on hold" is translated as
    if words & _UNDOING and words != {"ended"}:
        return None
    if words & _HELD:
        return "hold"
    # "Weighing done" does not say that the lot is.
    if words & _CANCELLED or (words & _DONE and words <= _DONE | _RELEASED):
        return "skip"
    return "plan" if words and words <= _RELEASED | _OPEN else None


def _masculine(word: str) -> str:
    """Of a French or Spanish participle in any gender and number: annulées, bloqueada."""
    single = word.removesuffix("s")
    forms = (word, single, single.removesuffix("e"), re.sub("a$", "o", single))
    return next((form for form in forms if form in _KNOWN), word)
