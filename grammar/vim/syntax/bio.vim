" Colours for bioc's models. See bio(5).
if exists('b:current_syntax')
  finish
endif

" Only these words are reserved. The others are keywords only where they open a statement.
syntax keyword bioLogic if then else and or not for in
syntax match bioDeclaration /\v(^|;)@1<=\s*<(parameter|species|delay|let|output|function|input|control|space|import)>(\s*['=+[])@!/
syntax match bioStatement /\v(^|;)@1<=\s*<(simulate|next|algebraic|history|diffusion|boundary|when|at|every|m(ax|in)imi[sz]e|subject\s+to|horizon)>(\s*['=+[])@!/
syntax match bioStatement /\v<(stop|warn)>\ze\s*([;}]|$)/
syntax match bioFunction /\v<\h\w*\ze\(/
syntax match bioNumber /\v<\d+(\.\.@!\d*)?([eE][-+]?\d+)?/
syntax match bioChange /->\|@\|'/
syntax match bioName /`[^`]*`/
syntax match bioString /"[^"]*"/
syntax match bioComment /#.*/ contains=@Spell

highlight default link bioLogic Conditional
highlight default link bioDeclaration Type
highlight default link bioStatement Statement
highlight default link bioFunction Function
highlight default link bioNumber Number
highlight default link bioChange Operator
highlight default link bioName Identifier
highlight default link bioString String
highlight default link bioComment Comment

let b:current_syntax = 'bio'
