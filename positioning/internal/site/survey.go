package site

// surveyScope is how many times more keyframes a survey keeps than is done live.
const surveyScope = 4

// NewSurvey returns a site for a recording. It is estimated only by Solve.
func NewSurvey(params Params) *Site {
	s := New(params, func(string) {})
	s.scope = surveyScope
	return s
}

// Solve runs rounds until they change nothing.
func (s *Site) Solve() {
	const mostRounds = 6
	for range mostRounds {
		s.schedule.interval = shortestInterval
		for s.begin(0); s.round != nil; {
			s.work()
		}
		if s.schedule.interval > shortestInterval {
			return
		}
	}
}
