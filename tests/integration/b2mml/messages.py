"""Small B2MML messages, as an ERP would write them."""

V0401 = "http://www.wbf.org/xml/B2MML-V0401"
V0600 = "http://www.mesa.org/xml/B2MML-V0600"
V0701 = "http://www.mesa.org/xml/B2MML"


def tag(name, *content):
    return "" if content == (None,) else f"<{name}>{''.join(content)}</{name}>\n"


def quantity(amount, unit="EA"):
    return tag("Quantity", tag("QuantityString", amount), tag("UnitOfMeasure", unit))


def material(lot="A1", amount="100000", unit="EA", use="Produced", more=""):
    named = tag("MaterialDefinitionID", "VialE") + tag("MaterialLotID", lot)
    return tag("MaterialRequirement", named, tag("MaterialUse", use), quantity(amount, unit), more)


def segment(*content, on="line-1"):
    equipment = tag("EquipmentRequirement", tag("EquipmentID", on)) if on else ""
    return tag("SegmentRequirement", equipment, *content)


def request(*content, kind="Operations", name="PO-1"):
    return tag(f"{kind}Request", tag("ID", name), *content)


def order(lot="A1", *, on="line-1", **given):
    return request(segment(material(lot, **given), on=on))


def schedule(*requests, kind="Operations", namespace=V0701, verb="", action=None, bodid=None):
    body = tag(f"{kind}Schedule", tag("ID", "W1"), *requests)
    if verb:
        area = tag("ApplicationArea", tag("Sender", tag("LogicalID", "sap")), tag("BODID", bodid))
        criteria = tag("ActionCriteria", f'<ActionExpression actionCode="{action}"/>')
        data = tag("DataArea", tag(verb, criteria if action else ""), body)
        body = tag(f"{verb}{kind}Schedule", area, data)
    return body.replace(">", f' xmlns="{namespace}">', 1)
