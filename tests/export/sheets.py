"""Sheets are templates with `{}` where a mark belongs, so that whole files can be compared."""

from types import SimpleNamespace

from autograder.instructor.store.collected import StudentRecord
from autograder.instructor.store.marks import Part, Standing, Status

LAB = SimpleNamespace(name="lab05_envelopes", points={"all": 20})
CANVAS = (
    "Student,ID,SIS User ID,SIS Login ID,Section,Lab 4 (45),Lab 5 (46),Current Score\r\n"
    ",,,,,Manual Posting,,\r\n"
    "    Points Possible,,,,,12.00,20.00,(read only)\r\n"
    '"Müller, Zoë",11,0012,zm,A,3.00,{},25.00\r\n'
    '"Poe, Al",12,0011,ap,A,,{},\r\n'
    '"Student, Test",99,,abc,A,,,\r\n'
)
MOODLE = (
    'Identifier,"Full name","Email address",Status,Grade,"Maximum Grade","Grade can be changed",'
    '"Feedback comments"\n'
    '"Participant 11","Zoë Müller",zm@example.org,Submitted,{},20.00,Yes,"two\nlines, ""quoted"""\n'
    '"Participant 12","Al Poe",ap@example.org,Submitted,{},20.00,Yes,'
)
BLACKBOARD = (
    '"Last Name"\t"First Name"\t"Username"\t"Total [Total Pts: up to 20 Score] |1"\t'
    '"Lab 5 [Total Pts: 20 Score] |123456"\r\n'
    '"Müller"\t"Zoë"\t"11"\t""\t"{}"\r\n'
    '"Poe"\t"Al"\t"12"\t""\t"{}"\r\n'
)


def student(key, mark, platform="canvas", status=Status.MARKED, **fields):
    parts = [Part("all", False, 20, mark, None, fields.pop("extra", 0), fields.pop("comment", ""))]
    fields = {"student": f"s{key}", "platform_id": "" if platform == "moodle" else key} | fields
    has_marks = status in (Status.MARKED, Status.TO_MARK)
    record = StudentRecord(keys={platform: key})
    return Standing(out_of=20, status=status, parts=parts * has_marks, record=record, **fields)


def unlinked(folder, mark, **fields):
    return student("", mark, "folder", student=folder, **fields)
