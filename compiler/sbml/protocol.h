// What bioc and its helper for SBML agree on.
//
//   bioc-sbml import PATH   reads the file's text, as UTF-8, from standard input. It writes the
//                           .bio text, and then the path of each other file that it read, with a
//                           zero byte before each.
//   bioc-sbml check PATH    reads the same, and only has libSBML validate it.
//
// Either ends with status 1 after showing its own messages.
#pragma once

// The namespace of an annotation on the model, <run>. Its attributes are the settings of
// `simulate`, and `outputs`, a list of ids. Where there is one, each `name` is a name in .bio.
#define RUN_NAMESPACE "urn:bioc:run"
